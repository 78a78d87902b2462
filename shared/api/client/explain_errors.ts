import type { Bus, Target } from "../../dbus/bus.ts";
import { DBusError, ErrorName } from "../../dbus/errors.ts";
import type { Method } from "../../dbus/interface.ts";
import {
  Applications,
  Commands,
  Controller,
  Fleet,
  Health,
  Inspection,
  Journal,
  Units,
} from "../contract.generated.ts";
import { AGENT_NAME, OFFLINE_ERROR, OPERATORS_GROUP, VIEWERS_GROUP } from "../names.ts";
import {
  AccessDeniedError,
  NodeOfflineError,
  NotRunningError,
  NotSupportedError,
  UnknownNodeError,
} from "./errors.ts";

/** Each of our own interfaces, with the last controller that lacks it. */
const ADDITIONS = new Map([
  ...[Fleet, Units, Journal].map(({ name }) => [name, "BlueChi 1.2.2"] as const),
  ...[Commands, Inspection].map(({ name }) => [name, "0.1.0"] as const),
  ...[Applications, Health].map(({ name }) => [name, "0.2.0"] as const),
]);

/** How dbus-daemon and dbus-broker word a refusal. systemd and our daemons use the same name. */
const REFUSED_BY_BUS = /^(Rejected send message|Sender is not authorized)/;

function explain(error: DBusError, target: Target, method: Method, node?: string): DBusError {
  switch (error.errorName) {
    case ErrorName.ServiceUnknown:
    case ErrorName.NameHasNoOwner:
      if (method === Controller.methods.GetNode && error.message === "Node not found") return error;
      return new NotRunningError(target.destination === AGENT_NAME ? "agent" : "controller", error);
    case ErrorName.AccessDenied: {
      if (!REFUSED_BY_BUS.test(error.message)) return error;
      const group = method.viewerAllowed ? VIEWERS_GROUP : OPERATORS_GROUP;
      return new AccessDeniedError(method.name, group, error);
    }
    case OFFLINE_ERROR:
      return node === undefined ? error : new NodeOfflineError(node, error);
    case ErrorName.UnknownObject:
      // systemd's own UnknownObject, relayed, is about another path.
      return node !== undefined && error.message.includes(target.path)
        ? new UnknownNodeError(node, error)
        : error;
    case ErrorName.UnknownMethod:
    case ErrorName.UnknownInterface:
      if (!ADDITIONS.has(method.interface)) return error;
      return new NotSupportedError(
        `This controller has no ${method.name}: it is ${
          ADDITIONS.get(method.interface)
        } or older, so upgrade it`,
        error,
      );
    case ErrorName.NotSupported:
      return new NotSupportedError(error.message, error);
    default:
      return error;
  }
}

/** The same bus, with calls to our daemons failing with the errors of errors.ts where one fits. */
export function explainErrors(bus: Bus, node?: string): Bus {
  return {
    call: (target, method, args, options) =>
      bus.call(target, method, args, options).catch((error: unknown) => {
        throw error instanceof DBusError ? explain(error, target, method, node) : error;
      }),
    listen: (filter, signal, handler) => bus.listen(filter, signal, handler),
    closed: bus.closed,
    close: () => bus.close(),
  };
}
