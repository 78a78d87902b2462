import { isIP } from "node:net";

/** The name or address in a `Host` header, without its port. Undefined if it is malformed. */
export function hostOf(header: string): string | undefined {
  const [, bracketed, plain] = /^(?:\[([\da-f:.]+)\]|([\w.-]+?)\.?)(?::\d+)?$/i.exec(header) ?? [];
  return (bracketed ?? plain)?.toLowerCase();
}

/**
 * Whether to answer a request with this `Host` header. In DNS rebinding, a hostile site points its
 * own name at this server and reads it as its own origin. So a name must be known. An IP address
 * cannot be rebound, and is always allowed.
 */
export function isAllowedHost(header: string | null, names: readonly string[]): boolean {
  const host = hostOf(header ?? "");
  return host !== undefined && (host === "localhost" || isIP(host) !== 0 || names.includes(host));
}
