// This machine's installation, config and daemons, as the commands here change them.
import { CONTROLLER } from "../../shared/config/controller.ts";
import { currentLoadContext, load, type Loaded } from "../../shared/config/load.ts";
import type { Role } from "../../shared/config/role.ts";
import { RENEW_UNIT } from "../../shared/link/enrolment.ts";
import { log } from "../../shared/log/mod.ts";
import { exists } from "../../shared/os/exists.ts";
import { runProgram } from "../../shared/os/program.ts";
import { messageOf, UserError } from "../../shared/text/errors.ts";
import { Systemd } from "../doctor/systemd.ts";
import { replaceFile } from "../files/replace.ts";
import { rereadLabels } from "../files/system_calls.ts";
import { installInto } from "../install/install.ts";
import { isActive } from "../install/system.ts";
import { Tree } from "../install/tree.ts";

/** It is left by an installation that was cut off. */
const INSTALLING = "/var/lib/bluechi/installing";

/** @throws {UserError} */
export function requireRoot(command: string): void {
  if (Deno.uid() !== 0) throw new UserError(`Only root can do this: use 'sudo bluechi ${command}'`);
}

/** @throws {UserError} */
export function requireSystemd(): void {
  if (exists("/run/systemd/system")) return;
  throw new UserError(
    "systemd is not running here: in an image, have a unit do this at the first boot",
  );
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
    throw new UserError("The installation is incomplete: mend that, and run this again");
  }
  rereadLabels();
  Deno.removeSync(INSTALLING);
}

/** What a daemon's files say. @throws {UserError} */
export function loadConfig<Config>(role: Role<Config>): Loaded<Config> {
  return load(role, { ...currentLoadContext(new Map()), variables: new Map() });
}

export function section(
  title: string,
  settings: Record<string, string | number | boolean>,
): string {
  return `[${title}]\n${
    Object.entries(settings).map(([key, value]) => `${key}=${value}\n`).join("")
  }`;
}

/** @throws {UserError} With the daemon's own last error. */
export async function systemctl(verb: string, { program }: Role<unknown>): Promise<void> {
  try {
    await runProgram("systemctl", [verb, `${program}.service`]);
  } catch (error) {
    const cause = (await new Systemd(false).lastError(program))?.message ??
      messageOf(error).split("\n")[0];
    throw new UserError(`Cannot ${verb} ${program}: ${cause}`);
  }
}

export function isRunning({ program }: Role<unknown>): Promise<boolean> {
  return isActive(`${program}.service`);
}

/** One that does not run reads its files when it starts. @throws {UserError} */
export async function reloadIfRunning(role: Role<unknown>): Promise<void> {
  if (await isRunning(role)) await systemctl("reload", role);
}

/** Leaves an entry like those of the daemons' audit. */
export async function audit(action: string, nodes: readonly string[]): Promise<void> {
  log.configure({ identifier: "bluechi", level: "INFO", target: "journald", quiet: true });
  const uid = Deno.env.get("SUDO_UID") ?? "0";
  for (const node of nodes) {
    log.audit(() => [`${action} of '${node}' by uid ${uid}, pid ${Deno.pid}: ok`, {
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

/** Starts the controller anew, now and at each boot. @throws {UserError} Unless it then serves. */
export async function startController(): Promise<void> {
  await systemctl("enable", CONTROLLER);
  await systemctl("restart", CONTROLLER);
  // A start succeeds even if the daemon then fails. A reload needs its answer.
  await systemctl("reload", CONTROLLER).catch((error) => {
    throw new UserError(error.message.replace("reload", "start"));
  });
}
