// The one place where a tool opens a bus. `bluechi ctl` uses dbus-next, as the library does. What
// is on a boot path, must be listening at once, or moves bulk data uses the daemons' stack,
// which loads faster and skips what it does not need. Neither is the other's fallback.
import { addressesOf } from "../../shared/api/client/connect_error.ts";
import { connectWithOwnStack } from "../../shared/api/client/own_stack.ts";
import { Backoff } from "../../shared/async/backoff.ts";
import { limiter } from "../../shared/async/limiter.ts";
import { type Bus, DEFAULT_TIMEOUT_MS } from "../../shared/dbus/bus.ts";
import { AddressError } from "../../shared/dbus/connection/address.ts";
import type { MessageBus } from "../../shared/dbus/message_bus.ts";
import { causeOf, UserError } from "../../shared/text/errors.ts";
import { printable } from "../../shared/text/printable.ts";
import { printToStderr } from "../terminal/output.ts";
import type { Options } from "./options.ts";
import type { Option } from "./subcommand.ts";

/** dbus-daemon allows a connection 128 pending replies, and refuses the next call. */
export const CALLS_AT_ONCE = 100;

/** The bus that a `--user` option stands for. */
export function busOf(options: { has(name: string): boolean }): "user" | "system" {
  return options.has("user") ? "user" : "system";
}

/** Where a controller is. */
export interface BusPlace {
  readonly bus: "system" | "user";
  /** Reached through ssh. Empty for this machine. */
  readonly host: string;
}

export const HOST: Option = {
  name: "host",
  letter: "H",
  value: "[user@]host",
  help: "reach the controller on that machine, through ssh (default: $BLUECHI_HOST)",
  addedLater: true,
};

export function placeOf(options: Options): BusPlace {
  return { bus: busOf(options), host: options.get("host") ?? Deno.env.get("BLUECHI_HOST") ?? "" };
}

/** Long enough to find a password or a security key. */
const LOGIN_TIMEOUT_MS = 120_000;

/** @param open Connects to a D-Bus address. @throws {ConnectError} */
async function connectToHost(
  { bus, host }: BusPlace,
  open: (address: string) => Promise<Bus>,
  neverAsks: boolean,
): Promise<Bus> {
  const { connectThroughSsh } = await import("../../shared/api/client/ssh_tunnel.ts");
  const isAttended = !neverAsks && Deno.stderr.isTerminal();
  // ssh ignores Ctrl-C, and would stay behind at its prompt.
  const interrupted = new AbortController();
  const interrupt = (): void => interrupted.abort(new UserError("Interrupted"));
  Deno.addSignalListener("SIGINT", interrupt);
  return await connectThroughSsh(host, {
    bus,
    neverAsks,
    signal: interrupted.signal,
    timeout: isAttended ? LOGIN_TIMEOUT_MS : DEFAULT_TIMEOUT_MS,
    onMessage: isAttended ? (line) => printToStderr(printable(line)) : undefined,
  }, open).finally(() => Deno.removeSignalListener("SIGINT", interrupt));
}

/** A bus on which a command may address thousands of nodes at once. @throws {ConnectError} */
export async function connectForFleet(
  place: BusPlace,
  stack: "own" | "dbus-next",
  { neverAsks = false } = {},
): Promise<Bus> {
  // A bus on TCP usually takes only anonymous clients, which only dbus-next can be.
  const open = async (bus: string): Promise<Bus> =>
    stack === "own" && !/(^|;)tcp:/.test(addressesOf(bus, Deno.env))
      ? connectWithOwnStack(bus)
      : (await import("../../shared/api/client/connect.ts")).connectBus({ bus, host: "" });
  const connection = await (place.host ? connectToHost(place, open, neverAsks) : open(place.bus));
  const limit = limiter(CALLS_AT_ONCE);
  return {
    call: (...args) => limit(() => connection.call(...args)),
    listen: (...args) => connection.listen(...args),
    closed: connection.closed,
    close: () => connection.close(),
  };
}

/** Why a bus could not be reached, in the words that scripts around BlueChi's helpers know. */
export function describeBusFailure(error: unknown): string {
  return `Failed to connect to api bus: ${causeOf((error as Error).cause ?? error)}`;
}

/** Passes over a bus that is not up yet. @throws {UserError} If waiting cannot help. */
export function throwIfPermanent(error: unknown): undefined {
  const { cause } = error as Error;
  if (
    [AddressError, UserError, Deno.errors.PermissionDenied].some((type) => cause instanceof type)
  ) {
    throw new UserError(describeBusFailure(error));
  }
}

/** Connects to a bus as soon as it is there. @throws {UserError} If waiting cannot help. */
export function awaitBus(bus: string, onFailure?: (error: unknown) => void): Promise<MessageBus> {
  return new Backoff(20, 500).retry(() => connectWithOwnStack(bus), (error) => {
    throwIfPermanent(error);
    onFailure?.(error);
  });
}
