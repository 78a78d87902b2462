// These names end up in config files, so none may hold a character that means something there.
import { isIP } from "node:net";
import { UserError } from "../text/errors.ts";
import { excerpt } from "../text/excerpt.ts";
import { isGlob } from "../text/glob.ts";

export function isHost(host: string): boolean {
  if (/^[\d.]+$/.test(host)) return isIP(host) === 4;
  // The certificate library misreads IPv6 that ends in dotted form or names an interface.
  return isIP(host) === 6 ? !/[.%]/.test(host) : /^[\w-]+(\.[\w-]+)*$/.test(host);
}

export function isNodeName(name: string): boolean {
  return /^[\p{L}\p{N}_][\p{L}\p{N}_.:@+-]{0,127}$/u.test(name);
}

/** @throws {UserError} */
export function checkHost(host: string): void {
  if (!isHost(host)) throw new UserError(`'${host}' is neither a host name nor an IP address`);
}

/** @throws {UserError} */
export function checkNodeName(name: string): void {
  if (isNodeName(name)) return;
  throw new UserError(
    `'${excerpt(name)}' cannot be a node's name: use letters, digits and _ . : @ + -`,
  );
}

/** A glob of node names, such as `kiosk-*`. */
export function isNamePattern(text: string): boolean {
  return isGlob(text) && /^[\p{L}\p{N}_.:@+*?[\]!-]{1,128}$/u.test(text);
}
