import { isHost } from "../../../shared/enrolment/names.ts";
import { UserError } from "../../../shared/text/errors.ts";

/** Those that no other machine can dial. */
const LOCAL = /^(localhost|127\.|169\.254\.|::1$|fe80:)/;
/** Bridges of containers and virtual machines have the same address on many machines. */
const LOCAL_BRIDGE = /^(docker|podman|cni|virbr|lx[cd]br|br-[\da-f]{12})/;

/** This machine's name, then its IPv4 and its IPv6 addresses. @throws {UserError} */
export function ownAddresses(): string[] {
  const ips = Deno.networkInterfaces().filter(({ name }) => !LOCAL_BRIDGE.test(name))
    .sort((a, b) => a.family.localeCompare(b.family)).map(({ address }) => address);
  const addresses = [...new Set([Deno.hostname(), ...ips])].filter((it) =>
    isHost(it) && !LOCAL.test(it)
  );
  if (addresses.length > 0) return addresses;
  throw new UserError(
    "This machine has no address that a node could dial: name one with --address",
  );
}
