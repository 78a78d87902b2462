// What the set-up subcommands need of the machine that they run on.
import { replaceFile } from "../../shared/files/replace.ts";
import { rereadLabels } from "../../shared/files/selinux.ts";
import { volatileStateWarning } from "../../shared/installation/state_directory.ts";
import { Tree } from "../../shared/installation/tree.ts";
import { RENEW_UNIT } from "../../shared/link/enrolment.ts";
import { log } from "../../shared/log/mod.ts";
import { exists } from "../../shared/os/exists.ts";
import { UserError } from "../../shared/text/errors.ts";
import { printToStderr } from "../terminal/output.ts";
import { installInto } from "./install/install.ts";

/** It is left by an installation that was cut off. */
const INSTALLING = "/var/lib/bluechi/installing";

/** @throws {UserError} */
export function requireRoot(subcommand: string): void {
  if (Deno.uid() !== 0) {
    throw new UserError(`Only root can do this: use 'sudo bluechi ${subcommand}'`);
  }
}

/** @throws {UserError} */
export function requireSystemd(): void {
  if (exists("/run/systemd/system")) return;
  throw new UserError(
    "systemd is not running here: in an image, run this command from a unit at the first boot",
  );
}

export function warnOfVolatileState(): void {
  const warning = volatileStateWarning();
  if (warning) printToStderr(`bluechi: ${warning.join(". ")}`);
}

/** Whether this machine has a release that can join and renew. */
export function isInstalled(): boolean {
  return exists(`/usr/lib/systemd/system/${RENEW_UNIT}`) && !exists(INSTALLING);
}

/** @throws {UserError} */
export async function install(): Promise<void> {
  replaceFile(INSTALLING, "", 0o644);
  await installInto(new Tree(undefined));
  if (Deno.exitCode !== 0) {
    throw new UserError("The installation is incomplete: fix the error above, and run this again");
  }
  rereadLabels();
  Deno.removeSync(INSTALLING);
}

/** Leaves an entry like those of the daemons' audit. */
export async function audit(action: string, nodes: readonly string[], detail = ""): Promise<void> {
  log.configure({ identifier: "bluechi", level: "INFO", target: "journald", quiet: true });
  const uid = Deno.env.get("SUDO_UID") ?? "0";
  for (const node of nodes) {
    log.audit(() => [`${action} of '${node}'${detail} by uid ${uid}, pid ${Deno.pid}: ok`, {
      BLUECHI_AUDIT: "1",
      BLUECHI_UID: uid,
      BLUECHI_PID: String(Deno.pid),
      BLUECHI_ACTION: action,
      BLUECHI_OUTCOME: "ok",
      BLUECHI_NODE: node,
    }]);
  }
  await log.flush();
}
