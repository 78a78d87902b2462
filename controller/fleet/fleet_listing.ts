import { CANCELLED_TEXT } from "../../shared/api/names.ts";
import { limiter } from "../../shared/async/limiter.ts";
import { BUS_LIMITS } from "../../shared/daemon/api_bus.ts";
import { type Body, copyBody } from "../../shared/dbus/codec/body.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import type { Fleet } from "./fleet.ts";
import type { FleetNode } from "./fleet_node.ts";

/** If a listing turns out too large, at most this many further replies are on their way. */
const NODES_AT_ONCE = 256;

export const CANCELLED: DBusError = new DBusError(ErrorName.Failed, CANCELLED_TEXT);

function tooLarge(): DBusError {
  return new DBusError(
    ErrorName.LimitsExceeded,
    "The listing is too large for one message on the bus: ask each node for its own",
  );
}

function failureOn({ name }: FleetNode, error: DBusError): DBusError {
  if (error === CANCELLED) return error;
  const text = `Request to at least one node failed: ${error.message} (node '${name}')`;
  return new DBusError(ErrorName.Failed, text);
}

/**
 * Asks every online node for a list. Resolves to their replies, undecoded, in the fleet's order.
 * @throws {DBusError} If any node fails, or as soon as the replies outgrow a message.
 */
export function askFleet(fleet: Fleet, method: Method<[]>): Promise<[name: string, reply: Body][]> {
  const nodes = fleet.list().filter((node) => node.link !== undefined);
  const limit = limiter(NODES_AT_ONCE);
  let [bytes, hasFailed] = [0, false];
  const ask = (node: FleetNode): Promise<[string, Body]> =>
    new Promise((resolve, reject) => {
      const fail = (error: DBusError): void => {
        hasFailed = true;
        reject(error);
      };
      if (hasFailed) return fail(CANCELLED);
      node.request(method, [], (reply) => {
        if (reply instanceof DBusError) fail(failureOn(node, reply));
        else if ((bytes += reply.bytes.length) > BUS_LIMITS.messageBytes) fail(tooLarge());
        else resolve([node.name, copyBody(reply)]);
      });
    });
  return Promise.all(nodes.map((node) => limit(() => ask(node))));
}
