// The fleet that chaos runs on: four nodes in a ring, each depending on services of the next.
import { type Fleet, startFleet } from "../support/cluster/mod.ts";
import { allowHalting } from "../support/deploy/halt_at_step.ts";
import { installShop } from "../support/deploy/shop.ts";
import { FLAPPING } from "../support/fixtures.ts";

export const NODES = ["main", "pump", "valve", "gate"];
/** Has a second controller, which runs only during a failover. */
export const STANDBY = "gate";
/** A configured name with no machine, for simulated agents that misbehave. */
export const GHOST = "ghost";
export const CONTROLLERS = "tcp:host=10.88.0.1,port=842;tcp:host=10.88.0.4,port=842";
/** Nothing asks these to stop. `bound` is bound to `needed` on the next node. */
export const STEADY_UNITS = ["plain.service", "bound.service", "needed.service"];
/** Jobs start and stop these at random. */
export const TOGGLED_UNITS = ["quick.service", "slow.service"];
/** `visitor` is bound to `host` on the next node, and is started while faults strike. */
export const [VISITOR, HOST] = ["visitor.service", "host.service"];
/** Of the shop, the service that deployments replace. */
export const FIRST_VERSION = "0";
export const FLAPPING_UNIT = "flap.service";
/** Each instance of `once@` notes here that it `began` and `ended`. It outlasts a power cut. */
export const RUN_LOG = "/var/lib/runs";

/** Short, so that a fault is noticed soon, but long enough for a busy machine. */
export const THRESHOLD_MS = 1500;

export function nextOf(name: string): string {
  return NODES[(NODES.indexOf(name) + 1) % NODES.length];
}

export function proxyOf(holder: string, unit: string): string {
  return `bluechi-proxy@${nextOf(holder)}_${unit}`;
}

function unitsOf(name: string): Record<string, string> {
  const unlimited = "[Unit]\nStartLimitIntervalSec=0\n";
  const service = (unit: string, rest = ""): string =>
    `${unlimited}${unit}\n[Service]\nExecStart=sleep infinity\n${rest}\n`;
  const boundTo = (unit: string): string => {
    const proxy = proxyOf(name, unit);
    return `BindsTo=${proxy}\nAfter=${proxy}`;
  };
  const note = (word: string): string => `echo ${word} %i >>${RUN_LOG}`;
  return {
    "plain.service": service(""),
    "bound.service": service(boundTo("needed.service")),
    "needed.service": service("StopWhenUnneeded=yes"),
    "quick.service": service(""),
    "slow.service": service("", "ExecStartPre=sleep 0.3\nExecStopPost=sleep 0.1"),
    [VISITOR]: service(boundTo(HOST)),
    [HOST]: service("StopWhenUnneeded=yes", "ExecStartPre=sleep 0.2"),
    [FLAPPING_UNIT]: FLAPPING,
    "once@.service": "[Service]\nType=oneshot\n" +
      `ExecStart=sh -c '${note("began")}; sleep 0.1; ${note("ended")}'\n`,
    "multi-user.target.d/steady.conf": "[Unit]\nDefaultDependencies=no\n" +
      "Wants=plain.service bound.service\n",
    "bluechi-proxy@.service.d/unlimited.conf": unlimited,
    "bluechi-dep@.service.d/unlimited.conf": unlimited,
    "dbus.service.d/unlimited.conf": unlimited,
  };
}

const CONTROLLER_CONFIG = `AllowedNodeNames=${[...NODES, GHOST]}
HeartbeatInterval=250
NodeHeartbeatThreshold=${THRESHOLD_MS}
${NODES.map((name) => `[node ${name}]\nAllowDependenciesOn=${nextOf(name)}`).join("\n")}`;

/** Both kinds of bus are in every fleet. The seed decides which one the controller gets. */
export async function buildStage(seed: number): Promise<Fleet> {
  const nodes = Object.fromEntries(NODES.map((name, index) => {
    const units = Object.entries(unitsOf(name));
    const files = Object.fromEntries(units.map(([n, text]) => [`/etc/systemd/system/${n}`, text]));
    files[RUN_LOG] = "";
    if (name === STANDBY) {
      files["/etc/bluechi/controller.conf"] = `[bluechi-controller]\n${CONTROLLER_CONFIG}\n`;
    }
    return [name, { files, bus: (seed + index) % 2 ? "dbus-daemon" : "dbus-broker" } as const];
  }));
  const fleet = await startFleet(NODES, {
    nodes,
    controllerConfig: CONTROLLER_CONFIG,
    agentConfig: `ControllerAddress=${CONTROLLERS}
HeartbeatInterval=250
ControllerHeartbeatThreshold=${THRESHOLD_MS}`,
  });
  try {
    await Promise.all(fleet.nodes.map(async (node) => {
      await installShop(node, FIRST_VERSION);
      await allowHalting(node);
      await node.systemctl("daemon-reload");
      await node.systemctl("start", "plain.service", "bound.service");
    }));
    return fleet;
  } catch (error) {
    await fleet[Symbol.asyncDispose]();
    throw error;
  }
}
