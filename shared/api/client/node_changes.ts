import type { Bus } from "../../dbus/bus.ts";
import { Node } from "../contract.generated.ts";
import { CONTROLLER_NAME } from "../names.ts";
import { NotRunningError } from "./errors.ts";
import type { EventQueue, EventStream } from "./event_stream.ts";
import { listenAll } from "./listen_all.ts";
import { watchNameOwner } from "./name_owner.ts";
import { watchProperty } from "./proxy.ts";
import type { NodeStatus } from "./records.ts";

export interface NodeChange {
  readonly node: string;
  readonly status: NodeStatus;
}

/** Undoes `nodePath`. In a node's name, each byte but a letter or digit is `_` and its hex code. */
function nodeName(path: string): string {
  const element = path.slice(path.lastIndexOf("/") + 1);
  return element === "_" ? "" : decodeURIComponent(element.replaceAll("_", "%"));
}

/** Feeds `queue` with each node's coming and going, until the controller goes away. */
export async function followNodes(
  bus: Bus,
  queue: EventQueue<NodeChange>,
): Promise<EventStream<NodeChange>> {
  const destination = CONTROLLER_NAME;
  queue.use(
    await listenAll(
      watchProperty(bus, { destination }, Node.properties.Status, (status, { path }) => {
        queue.push({ node: nodeName(path), status: status as NodeStatus });
      }),
      watchNameOwner(bus, destination, (_owner, previous) => {
        if (previous !== undefined) queue.fail(new NotRunningError("controller"));
      }),
    ),
  );
  return queue;
}
