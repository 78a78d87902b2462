// `bluechi __enrol`: what the units and a first controller run, and no person does.
import { UserError } from "../../shared/text/errors.ts";

export async function main([part]: string[]): Promise<number> {
  if (part === "authority") await (await import("./authority/service.ts")).serve();
  else if (part === "standby") await (await import("./authority/standbys.ts")).takeUpdate();
  else if (part === "renew") await (await import("./node/renew.ts")).renew();
  else throw new UserError("This release cannot do that: upgrade it");
  return 0;
}
