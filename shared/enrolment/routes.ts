// The places at which a node can dial a controller.
import { UserError } from "../text/errors.ts";
import { excerpt } from "../text/excerpt.ts";
import { isLoopback } from "../text/ip_address.ts";
import { isHost } from "./names.ts";

export interface Route {
  readonly host: string;
  readonly port: number;
}

/** What a controller tells a node of the fleet's controllers. */
export interface FleetRoutes {
  readonly first: readonly Route[];
  readonly standbys: readonly (readonly Route[])[];
  /** Hosts that no longer lead to a controller. */
  readonly retired: readonly string[];
}

/** Reads `HOST`, `HOST:PORT` or `[IPV6]:PORT`. Undefined for anything else. */
export function readAddress(text: string): { host: string; port?: number } | undefined {
  if (isHost(text)) return { host: text };
  const [, ipv6, name, port] = /^(?:\[(.*:.*)\]|([^:]*)):([1-9]\d{0,4})$/.exec(text) ?? [];
  const host = ipv6 ?? name ?? "";
  return isHost(host) && Number(port) < 65_536 ? { host, port: Number(port) } : undefined;
}

/** @throws {UserError} */
export function parseHostAndPort(text: string): { host: string; port?: number } {
  const address = readAddress(text);
  if (address !== undefined) return address;
  throw new UserError(
    `'${excerpt(text)}' is neither a host name nor an IP address, with or without :PORT`,
  );
}

/** The port is left out if it is the usual one. */
export function formatRoute({ host, port }: Route, usualPort?: number): string {
  if (port === usualPort) return host;
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

/** Without repeats, each where it first stands. */
export function distinctRoutes(routes: readonly Route[]): Route[] {
  return [...new Map(routes.map((route) => [formatRoute(route), route])).values()];
}

/**
 * What a node dials, once it has heard of the fleet's controllers: every route to the first one,
 * then one to each standby. Its own routes keep their order, unless they are retired.
 */
export function mergeRoutes(
  own: readonly Route[],
  { first, standbys, retired }: FleetRoutes,
): Route[] {
  const leadsTo = (routes: readonly Route[]) => (route: Route): boolean =>
    routes.some(({ host }) => host === route.host);
  const kept = own.filter(({ host }) => !retired.includes(host));
  // One host can forward a port to each controller.
  const isToStandby = (route: Route): boolean =>
    route !== kept[0] && leadsTo(standbys.flat())(route) &&
    !first.some((it) => formatRoute(it) === formatRoute(route));
  // The agent beside the first controller needs no other way to it.
  const toFirst = kept.length > 0 && isLoopback(kept[0].host) ? [] : first;
  const toStandbys = kept.filter(isToStandby);
  const missing = standbys.filter((routes) => !toStandbys.some(leadsTo(routes))).map(([route]) =>
    route
  );
  return distinctRoutes([
    ...kept.filter((route) => !isToStandby(route)),
    ...toFirst,
    ...toStandbys,
    ...missing,
  ]);
}
