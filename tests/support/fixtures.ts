// Units, names and small actions that scenarios of several topics share.
import { type Node, waitFor } from "./cluster/mod.ts";

/** On the fleet's own switch, where no node has it. */
export const SILENT_ADDRESS = "tcp:host=10.88.0.99,port=842";

export const AGENT = "bluechi-agent.service";
export const CONTROLLER = "bluechi-controller.service";

export const IDLE_SERVICE = "[Service]\nExecStart=sleep infinity";
export const FLAPPING = `[Unit]
StartLimitIntervalSec=0
[Service]
ExecStart=false
Restart=always
RestartSec=10ms
`;
/** A template whose start lasts until `/run/open-%i` appears. `/run/runs-%i` counts its runs. */
export const GATED = `[Service]
Type=oneshot
RemainAfterExit=yes
ExecStart=sh -c 'echo ran >>/run/runs-%i; until [ -e /run/open-%i ]; do sleep 0.1; done'
`;

/** Runs `systemctl` until it gets through: another fault may be re-executing systemd. */
export async function insist(node: Node, ...args: string[]): Promise<void> {
  await waitFor(`systemctl ${args.join(" ")} on ${node.name}`, async () => {
    const { code, stderr } = await node.run(["systemctl", ...args]);
    if (code !== 0) throw new Error(stderr);
    return true;
  });
}

export function signalDaemon(node: Node, unit: string, signal: string): Promise<void> {
  return insist(node, "kill", "--kill-who=main", `--signal=${signal}`, unit);
}

/** The controller's Unix socket, as this process reaches it. */
export function controllerSocket(node: Node): string {
  return `/proc/${node.initPid}/root/run/bluechi/bluechi.sock`;
}
