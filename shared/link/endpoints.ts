import type { AgentConfig } from "../config/mod.ts";
import { splitAddresses } from "../dbus/connection/address.ts";

/** A controller to try. */
export interface Endpoint {
  /** Not yet parsed: a bad one fails each attempt, with the reason, but is not fatal. */
  readonly address: string;
  /** Whether `ControllerAddress` shows it with the host resolved, rather than as written. */
  readonly showsResolved: boolean;
}

export function tcpAddressText(host: string, port: number): string {
  return `tcp:host=${host.replace(/[%,;=]/g, encodeURIComponent)},port=${port}`;
}

/** @throws {AddressError} If the text holds no address at all. */
export function endpointsAt(addresses: string): Endpoint[] {
  return splitAddresses(addresses).map((address) => ({ address, showsResolved: false }));
}

/** The configured controllers, the most preferred first. */
export function endpointsOf(config: AgentConfig): Endpoint[] {
  if (config.controllerAddress !== undefined) return endpointsAt(config.controllerAddress);
  return config.controllerHosts.map((host) => ({
    address: tcpAddressText(host, config.controllerPort),
    showsResolved: true,
  }));
}
