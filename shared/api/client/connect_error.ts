// What connecting to a bus needs on either D-Bus stack.
import {
  AddressError,
  type Environment,
  systemBusAddress,
  userBusAddress,
} from "../../dbus/connection/address.ts";
import { TimeoutError } from "../../dbus/errors.ts";
import { causeOf, messageOf } from "../../text/errors.ts";
import { ConnectError } from "./errors.ts";

const REASONS: Record<string, string> = {
  ENOENT: "there is no such socket; is D-Bus running?",
  ECONNREFUSED: "nothing listens there; is D-Bus running?",
  EACCES: "this user may not open the socket",
};

/** @param bus `system`, `user`, or addresses already. */
export function addressesOf(bus: string, environment: Environment): string {
  if (bus === "system") return systemBusAddress(environment);
  return bus === "user" ? userBusAddress(environment) : bus;
}

export function reasonOf(cause: unknown): string {
  if (cause instanceof TimeoutError) return "it does not answer";
  return REASONS[(cause as { code?: string }).code ?? ""] ?? causeOf(cause);
}

/** @param addresses Undefined if not even those could be found. */
export function connectError(
  bus: string,
  addresses: string | undefined,
  cause: unknown,
): ConnectError {
  if (addresses === undefined || cause instanceof AddressError) {
    return new ConnectError(messageOf(cause), { cause });
  }
  const place = `the ${addresses === bus ? "" : `${bus} `}bus at ${addresses}`;
  return new ConnectError(`Cannot connect to ${place}: ${reasonOf(cause)}`, { cause });
}
