// This machine's addresses, and how they differ from those that its nodes were told.
import { isIP } from "node:net";
import { isHost } from "../enrolment/names.ts";
import type { State } from "./state.ts";

/** Those that no other machine can dial. */
const LOCAL = /^(localhost|127\.|169\.254\.|::1$|fe80:)/;
/** Bridges of containers and virtual machines have the same address on many machines. */
const LOCAL_BRIDGE = /^(docker|podman|cni|virbr|lx[cd]br|br-[\da-f]{12})/;

/** This machine's name, then its IPv4 and its IPv6 addresses. */
export function ownAddresses(): string[] {
  const ips = Deno.networkInterfaces().filter(({ name }) => !LOCAL_BRIDGE.test(name))
    .sort((a, b) => a.family.localeCompare(b.family)).map(({ address }) => address);
  return [...new Set([Deno.hostname(), ...ips])].filter((it) => isHost(it) && !LOCAL.test(it));
}

/** The IP addresses that `init` has once found on this machine. A router's is not among them. */
export function onceOwnAddresses({ addresses, ownAddresses }: State): string[] {
  // 0.2.0 did not note them, but put the host name first where it had found all by itself.
  const noted = ownAddresses ?? (addresses[0] === Deno.hostname() ? addresses : []);
  return addresses.filter((address) => noted.includes(address) && isIP(address) !== 0);
}

export function lostAddresses(state: State): string[] {
  const present = Deno.networkInterfaces().map(({ address }) => address);
  return onceOwnAddresses(state).filter((address) => !present.includes(address));
}
