// Starts, reloads and inspects the daemons of this machine.
import { CONTROLLER } from "../config/controller.ts";
import type { Role } from "../config/role.ts";
import { lastError } from "../systemd/journalctl.ts";
import { isActive, systemctl } from "../systemd/systemctl.ts";
import { messageOf, UserError } from "../text/errors.ts";

export const DAEMON_SERVICES: readonly string[] = [
  "bluechi-agent.service",
  "bluechi-controller.service",
  "bluechi-dashboard.service",
];

export async function runningDaemons(): Promise<string[]> {
  const active = await Promise.all(DAEMON_SERVICES.map(isActive));
  return DAEMON_SERVICES.filter((_, index) => active[index]);
}

export function isDaemonRunning({ program }: Role<unknown>): Promise<boolean> {
  return isActive(`${program}.service`);
}

/** @param verb One of systemctl's. @throws {UserError} With the daemon's own last error. */
export async function controlDaemon(verb: string, { program }: Role<unknown>): Promise<void> {
  try {
    await systemctl([verb, `${program}.service`]);
  } catch (error) {
    const cause = (await lastError(program))?.message ?? messageOf(error).split("\n")[0];
    throw new UserError(`Cannot ${verb} ${program}: ${cause}`);
  }
}

/** A daemon that does not run reads its files when it starts. @throws {UserError} */
export async function reloadIfRunning(role: Role<unknown>): Promise<void> {
  if (await isDaemonRunning(role)) await controlDaemon("reload", role);
}

/** Enables and restarts the controller. @throws {UserError} Unless it then serves. */
export async function startController(): Promise<void> {
  await controlDaemon("enable", CONTROLLER);
  await controlDaemon("restart", CONTROLLER);
  // A start succeeds even if the daemon then fails. A reload needs its answer.
  await controlDaemon("reload", CONTROLLER).catch((error) => {
    throw new UserError(error.message.replace("reload", "start"));
  });
}
