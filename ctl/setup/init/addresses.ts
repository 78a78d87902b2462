// The addresses that nodes are told to dial.
import { isIP } from "node:net";
import {
  lostAddresses,
  onceOwnAddresses,
  ownAddresses,
} from "../../../shared/authority/own_addresses.ts";
import { reachableAt, type State } from "../../../shared/authority/state.ts";
import type { ControllerConfig } from "../../../shared/config/mod.ts";
import { checkHost, isHost } from "../../../shared/enrolment/names.ts";
import { formatRoute } from "../../../shared/enrolment/routes.ts";
import { loadCredentials } from "../../../shared/link/tls/credentials.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { Options } from "../../cli/options.ts";

/** Those that the controller's certificate is for. */
export function certifiedAddresses({ tls }: ControllerConfig): string[] {
  const certificate = tls && loadCredentials(tls, "controller").chain[0];
  return [...certificate?.names.filter(isHost) ?? [], ...certificate?.addresses ?? []];
}

/**
 * Brings the state's addresses up to date. One goes only by `--forget`, since a node may know no other.
 * @returns Each change to a fleet that exists, as it completes "Would …".
 * @throws {UserError}
 */
export function updateAddresses(
  state: State,
  config: ControllerConfig,
  options: Options,
): string[] {
  const [before, given, forgotten] = [
    state.addresses,
    reachableAt(options.list("address")),
    options.list("forget"),
  ];
  const stranger = forgotten.find((it) =>
    ![...before, ...state.retiredAddresses].includes(it) || given.addresses.includes(it)
  );
  if (stranger !== undefined) {
    throw new UserError(`Cannot forget '${stranger}': nodes are told of ${before.join(", ")}`);
  }
  const [lost, own] = [lostAddresses(state), ownAddresses()];
  const { listenAddress = "" } = config;
  const addresses = [
    ...new Set([
      ...given.addresses,
      ...before.filter((it) => !lost.includes(it)),
      ...before.length === 0 && options.has("ca") ? certifiedAddresses(config) : [],
      .../^[0:.]*$/.test(listenAddress) ? [] : [listenAddress],
      ...lost.length > 0 && given.addresses.length === 0 ? own.filter(isIP) : [],
      ...lost,
    ]),
  ].filter((it) => !forgotten.includes(it));
  if (addresses.length === 0 && before.length === 0) addresses.push(...own);
  if (addresses.length === 0) {
    throw new UserError(
      "This machine has no address that a node could dial: name one with --address",
    );
  }
  // Nodes learn of a new address through an old one, which the certificate must still be for.
  if (forgotten.length > 0 && before.length > 0 && !addresses.some((it) => before.includes(it))) {
    throw new UserError(
      `Nodes know no other address than ${
        before.join(", ")
      }: add the new one first, and use --forget once they know it`,
    );
  }
  addresses.forEach(checkHost);

  const keptPorts = Object.entries(state.ports ?? {}).filter(([host]) =>
    addresses.includes(host) && !given.addresses.includes(host)
  );
  const ports = { ...Object.fromEntries(keptPorts), ...given.ports };
  const isNew = (host: string): boolean =>
    !before.includes(host) || ports[host] !== state.ports?.[host];
  const added = addresses.filter(isNew).map((host) =>
    ports[host] ? formatRoute({ host, port: ports[host] }) : host
  );
  const removed = before.filter((it) => !addresses.includes(it));
  const once = onceOwnAddresses(state);
  Object.assign(state, {
    addresses,
    ports,
    ownAddresses: addresses.filter((it) => once.includes(it) || (own.includes(it) && isIP(it))),
    retiredAddresses: [...state.retiredAddresses, ...removed].filter((it) =>
      !addresses.includes(it)
    ),
  });
  if (added.length + removed.length === 0) return [];
  state.changed = Date.now();
  if (before.length === 0) return [];
  return [
    ...added.length > 0 ? [`tell the nodes of the address ${added.join(", ")}`] : [],
    ...removed.length > 0 ? [`have the nodes forget ${removed.join(", ")}`] : [],
  ];
}
