// What clients ask in order to describe nodes and units.
import { Applications, type Inspection } from "../../shared/api/contract.generated.ts";
import { InternalInspection } from "../../shared/api/internal.generated.ts";
import { decodeBody } from "../../shared/dbus/codec/body.ts";
import { DBusError } from "../../shared/dbus/errors.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import type { Handlers } from "../../shared/dbus/server/implementation.ts";
import { findTarget } from "../dependencies/dependency_target.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { Services } from "../services.ts";
import { askNodes, requireNode, requireNodes } from "./ask_nodes.ts";

const { GetApplications, GetFacts, GetUnitProcesses } = InternalInspection.methods;

/** A listing of nodes must not wait long for one that hangs. */
const FACTS_TIMEOUT_MS = 2000;
/** These keep one node from making a whole listing too large for the bus. */
const MAX_FACTS_BYTES = 1024;
const MAX_APPLICATIONS_BYTES = 24 * 1024;

/** Asks these nodes, or all. Those that give no answer in time are left out. */
async function gather<T>(
  fleet: Fleet,
  names: string[],
  method: Method<[], [T]>,
  maxBytes: number,
): Promise<Map<string, T>> {
  const answers = new Map<string, T>();
  await askNodes(requireNodes(fleet, names), method, FACTS_TIMEOUT_MS, ({ name }, reply) => {
    if (!(reply instanceof DBusError) && reply.bytes.length <= maxBytes) {
      answers.set(name, decodeBody(reply, method.out)[0]);
    }
  });
  return answers;
}

export const INSPECTION: Handlers<typeof Inspection, Services> = {
  async ListNodeFacts({ fleet }, call): Promise<void> {
    call.reply([await gather(fleet, ...call.args(), GetFacts, MAX_FACTS_BYTES)]);
  },
  ListGroups({ fleet }, call): void {
    const groups = new Map<string, string[]>();
    for (const { name, config } of fleet.list()) {
      for (const group of config.groups) {
        if (!groups.has(group)) groups.set(group, []);
        groups.get(group)?.push(name);
      }
    }
    call.reply([groups]);
  },
  ListUnitProcesses({ fleet }, call): void {
    const [node, unit] = call.args();
    requireNode(fleet, node).request(GetUnitProcesses, [unit], (reply) => call.relay(reply));
  },
  ResolveDependency({ fleet }, call): void {
    const [holder, instance] = call.args();
    const [node, ...rest] = instance.split("_");
    const target = findTarget(fleet, requireNode(fleet, holder), node, rest.join("_"));
    call.reply(
      "answer" in target ? ["", "", target.explanation] : [target.node.name, target.unit, ""],
    );
  },
};

export const APPLICATIONS: Handlers<typeof Applications, Services> = {
  async ListApplications({ fleet }, call): Promise<void> {
    call.reply([await gather(fleet, ...call.args(), GetApplications, MAX_APPLICATIONS_BYTES)]);
  },
};
