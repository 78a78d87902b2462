// `bluechi __enrol authority` and `standby`: what a unit and a first controller run, and no person.
import { UserError } from "../../shared/text/errors.ts";

export async function main([part]: string[]): Promise<number> {
  if (part === "authority") await (await import("./service.ts")).serve();
  else if (part === "standby") await (await import("./standby.ts")).takeUpdate();
  else throw new UserError("This release cannot do that: upgrade it");
  return 0;
}
