import { isIP } from "node:net";

/** The name or address in a `Host` header, without its port. Undefined if it is malformed. */
export function hostOf(header: string): string | undefined {
  const [, bracketed, plain] = /^(?:\[([\da-f:.]+)\]|([\w.-]+?)\.?)(?::\d+)?$/i.exec(header) ?? [];
  return (bracketed ?? plain)?.toLowerCase();
}

/**
 * Whether to answer a request with this `Host` header. A hostile site can point its own name at
 * this server and then read it as its own origin, so a name has to be known. No address can be
 * made to point elsewhere.
 */
export function isAllowedHost(header: string | null, names: readonly string[]): boolean {
  const host = hostOf(header ?? "");
  return host !== undefined && (host === "localhost" || isIP(host) !== 0 || names.includes(host));
}
