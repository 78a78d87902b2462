import { groupIdOf, userIdOf } from "../os/accounts.ts";
import { UserError } from "../text/errors.ts";
import type { Owner } from "./replacement.ts";

async function idOf(kind: "user" | "group", what: string, name = ""): Promise<number | undefined> {
  if (name === "") return undefined;
  const id = await (kind === "user" ? userIdOf : groupIdOf)(name);
  if (id !== undefined || /^\d{1,9}$/.test(name)) return id ?? Number(name);
  throw new UserError(`Cannot use ${what}: there is no ${kind} '${name}'`);
}

/** Reads `USER`, `USER:GROUP` or `:GROUP`, by this machine's accounts. @throws {UserError} */
export async function resolveOwner(text = "", what = "--owner"): Promise<Owner> {
  const [user, group] = text.split(":");
  return { uid: await idOf("user", what, user), gid: await idOf("group", what, group) };
}
