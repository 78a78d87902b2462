import { type Role, usesReference } from "../cluster/mod.ts";

/**
 * A step that proves a corrected fault or an addition. It is skipped where one of the roles that it
 * needs is played by BlueChi 1.2.2.
 */
export function ourStep(
  t: Deno.TestContext,
  roles: Role | Role[],
  name: string,
  fn: () => Promise<void>,
): Promise<boolean> {
  return t.step({ name, fn, ignore: [roles].flat().some(usesReference) });
}
