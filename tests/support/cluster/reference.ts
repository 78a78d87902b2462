import { UserError } from "../../../shared/text/errors.ts";

export type Implementation = "ours" | "reference";

/** `agent` comes with `bluechi-proxy` and its units; `ctl` is `bluechictl` and `bluechi-is-online`. */
export type Role = "controller" | "agent" | "ctl";

export const ROLES: readonly Role[] = ["controller", "agent", "ctl"];

/** Whether BlueChi 1.2.2 is at hand. A test that needs it says `ignore: !hasReference`. */
export const hasReference: boolean = Boolean(Deno.env.get("BLUECHI_REFERENCE"));

/** Whether this run takes a role from the reference by default, so that our additions are absent. */
export function usesReference(role: Role): boolean {
  const roles = Deno.env.get("BLUECHI_REFERENCE_ROLES")?.split(",").filter(Boolean) ?? [];
  const unknown = roles.find((name) => !ROLES.includes(name as Role));
  if (unknown) throw new Error(`BLUECHI_REFERENCE_ROLES has "${unknown}": expected ${ROLES}`);
  return roles.includes(role);
}

export function referenceRoot(): string {
  const root = Deno.env.get("BLUECHI_REFERENCE");
  if (root) return root;
  throw new UserError("Set BLUECHI_REFERENCE to a root tree in which BlueChi 1.2.2 is installed");
}

/** The role that a file of the reference's tree belongs to. */
export function roleOfFile(path: string): Role {
  if (path.startsWith("usr/bin/")) return "ctl";
  return /agent|proxy|dep@/i.test(path) ? "agent" : "controller";
}
