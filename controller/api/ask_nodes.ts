// Puts one question to the nodes that a client names, and waits only so long.
import { setTimer } from "../../shared/async/timers.ts";
import type { ReplyHandler } from "../../shared/dbus/connection/pending_calls.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { FleetNode } from "../fleet/fleet_node.ts";

/** @throws {DBusError} */
export function requireNode(fleet: Fleet, name: string): FleetNode {
  const node = fleet.get(name);
  if (node !== undefined) return node;
  throw new DBusError(ErrorName.InvalidArgs, "Node not found");
}

/** No names stand for all nodes. @throws {DBusError} */
export function requireNodes(fleet: Fleet, names: readonly string[]): FleetNode[] {
  return names.length === 0
    ? fleet.list()
    : [...new Set(names)].map((it) => requireNode(fleet, it));
}

/** Resolves once all have answered, or when the time is up. */
export function askNodes(
  nodes: readonly FleetNode[],
  method: Method<[]>,
  timeoutMs: number,
  onReply: (node: FleetNode, reply: Parameters<ReplyHandler>[0]) => void,
): Promise<void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  const timer = setTimer(resolve, nodes.length === 0 ? 0 : timeoutMs);
  let unanswered = nodes.length;
  for (const node of nodes) {
    node.request(method, [], (reply) => {
      onReply(node, reply);
      if (--unanswered === 0) resolve();
    });
  }
  return promise.finally(() => timer.cancel());
}
