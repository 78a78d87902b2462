// The units and settings that the API's scenarios share.
import { type Fleet, type FleetOptions, type Node, startFleet } from "../cluster/mod.ts";

/** A command that ends once `openGate` has been called on its node. */
const AWAIT_GATE = "sh -c 'until rm /tmp/gate 2>/dev/null; do sleep 0.02; done'";

export const IDLE = "[Service]\nExecStart=sleep infinity\nExecReload=true";
/** Its start job lasts until `openGate`. */
export const GATED = `[Service]\nExecStartPre=${AWAIT_GATE}\nExecStart=sleep infinity`;
export const BROKEN = "[Service]\nType=oneshot\nExecStart=false";

/** Files for `startFleet`: units and their drop-ins, free of systemd's limit on starts. */
export function unitFiles(
  units: Record<string, string>,
  manager: "system" | "user" = "system",
): Record<string, string> {
  const all = { "service.d/10-test.conf": "[Unit]\nStartLimitIntervalSec=0", ...units };
  return Object.fromEntries(
    Object.entries(all).map(([name, text]) => [`/etc/systemd/${manager}/${name}`, `${text}\n`]),
  );
}

/** A fleet whose nodes all have `idle.service`, `gated.service` and `broken.service`. */
export function startSampleFleet(
  agents: readonly string[],
  options: FleetOptions = {},
): Promise<Fleet> {
  const units = { "idle.service": IDLE, "gated.service": GATED, "broken.service": BROKEN };
  return startFleet(agents, { ...options, files: { ...unitFiles(units), ...options.files } });
}

export async function openGate(node: Node): Promise<void> {
  await node.mustRun("touch /tmp/gate");
}

/** Restarts a daemon with these lines as the test's settings, in place of any earlier ones. */
export async function restartWith(
  node: Node,
  daemon: "agent" | "controller",
  lines: string,
): Promise<void> {
  const path = `/etc/bluechi/${daemon}.conf.d/50-test.conf`;
  await node.writeFile(path, `[bluechi-${daemon}]\n${lines}\n`);
  await node.systemctl("restart", `bluechi-${daemon}`);
}

/** The host's path to a file or socket of a node. */
export function pathInto(node: Node, path: string): string {
  return `/proc/${node.initPid}/root${path}`;
}

/** The address at which the test's own process reaches a controller's port for agents. */
export function linkAddress(node: Node): string {
  return `unix:path=${pathInto(node, "/run/bluechi/bluechi.sock")}`;
}
