// A release's users and directories. They come before its files, whose owners they can be.

import type { Release } from "../../../shared/applications/release.ts";
import type { ManifestEntry } from "../../../shared/files/manifest.ts";
import { resolveOwner } from "../../../shared/files/owner.ts";
import type { Owner } from "../../../shared/files/replacement.ts";
import { messageOf, UserError } from "../../../shared/text/errors.ts";
import { runShell } from "../run_shell.ts";
import { StepFailure } from "../step_failure.ts";
import { Blobs } from "./blobs.ts";

const TOOLS = [
  [/^(etc|usr\/lib|usr\/local\/lib|lib)\/sysusers\.d\/[^/]+\.conf$/, "systemd-sysusers"],
  [/^(etc|usr\/lib|usr\/local\/lib|lib)\/tmpfiles\.d\/[^/]+\.conf$/, "systemd-tmpfiles --create"],
] as const;

export function makesUsersOrDirectories({ path }: ManifestEntry): boolean {
  return TOOLS.some(([pattern]) => pattern.test(path));
}

/** @throws {StepFailure} */
export async function makeUsersAndDirectories(
  entries: readonly ManifestEntry[],
  blobs: Blobs,
): Promise<void> {
  for (const [pattern, tool] of TOOLS) {
    for (const entry of entries) {
      if (entry.type !== "file" || !pattern.test(entry.path)) continue;
      const { code, lines } = await runShell(`exec ${tool} "$1"`, [blobs.pathOf(entry)]);
      if (code === 0) continue;
      const named = lines.map((line) => line.replaceAll(blobs.pathOf(entry), `/${entry.path}`));
      throw new StepFailure(`/${entry.path} cannot be applied`, named);
    }
  }
}

/**
 * The ids for each `owner` in the release. What it leaves out is root.
 * @param isLenient For a plan that is made before the release's own users exist.
 * @throws {UserError}
 */
export async function resolveOwners(
  { rules }: Release,
  isLenient: boolean,
): Promise<Map<string | undefined, Owner>> {
  const owners = new Map<string | undefined, Owner>([[undefined, { uid: 0, gid: 0 }]]);
  for (const [path, { owner }] of Object.entries(rules)) {
    if (owners.has(owner)) continue;
    const { uid = 0, gid = 0 } = await resolveOwner(owner, `the owner of /${path}`).catch(
      (error): Owner => {
        if (isLenient) return {};
        throw new UserError(`${messageOf(error)}. Add it to a file in usr/lib/sysusers.d/`);
      },
    );
    owners.set(owner, { uid, gid });
  }
  return owners;
}
