// D-Bus addresses, such as `tcp:host=10.0.0.1,port=842;unix:path=/run/x.sock`.
import { UserError } from "../../text/errors.ts";

export interface TcpAddress {
  readonly transport: "tcp";
  /** As it was written. */
  readonly text: string;
  readonly host: string;
  readonly port: number;
  readonly family?: 4 | 6;
}

export interface UnixAddress {
  readonly transport: "unix";
  /** As it was written. */
  readonly text: string;
  /** An abstract name begins with a NUL. */
  readonly path: string;
}

export type Address = TcpAddress | UnixAddress;

/** The text is no usable address. */
export class AddressError extends Error {
  override name = "AddressError";

  constructor(text: string, why: string) {
    super(`Cannot use the address '${text}': ${why}`);
  }
}

const MAX_SOCKET_PATH_BYTES = 107;
const EXPECTED = "expected tcp:host=HOST,port=PORT or unix:path=PATH";

function parseKeys(text: string, list: string): Map<string, string> {
  const keys = new Map<string, string>();
  for (const pair of list.split(",").filter((pair) => pair !== "")) {
    const [, key, escaped] = /^(\w+)=(.*)$/s.exec(pair) ?? [];
    if (key === undefined) throw new AddressError(text, `'${pair}' is not KEY=VALUE`);
    if (keys.has(key)) throw new AddressError(text, `'${key}' appears twice`);
    try {
      keys.set(key, decodeURIComponent(escaped));
    } catch {
      throw new AddressError(text, `'${escaped}' has a bad % escape`);
    }
    if (keys.get(key)?.includes("\0")) throw new AddressError(text, `'${key}' holds a NUL`);
  }
  return keys;
}

function tcpAddress(text: string, keys: Map<string, string>): TcpAddress {
  const [host, port = "", family] = ["host", "port", "family"].map((key) => keys.get(key));
  if (!host) throw new AddressError(text, "it names no host");
  if (!/^\d+$/.test(port) || Number(port) < 1 || Number(port) > 65535) {
    throw new AddressError(text, "the port must be a number from 1 to 65535");
  }
  const address = { transport: "tcp", text, host, port: Number(port) } as const;
  if (family === undefined) return address;
  if (family !== "ipv4" && family !== "ipv6") {
    throw new AddressError(text, "the family must be ipv4 or ipv6");
  }
  return { ...address, family: family === "ipv4" ? 4 : 6 };
}

function unixAddress(text: string, keys: Map<string, string>): UnixAddress {
  const name = keys.get("path") ?? keys.get("abstract");
  if (!name || (keys.has("path") && keys.has("abstract"))) {
    throw new AddressError(text, "it needs either a path or an abstract name");
  }
  if (new TextEncoder().encode(name).length > MAX_SOCKET_PATH_BYTES) {
    throw new AddressError(text, `a socket's name has at most ${MAX_SOCKET_PATH_BYTES} bytes`);
  }
  return { transport: "unix", text, path: keys.has("path") ? name : `\0${name}` };
}

/** Parses one address. @throws {AddressError} */
export function parseAddress(text: string): Address {
  const [, transport, list] = /^(tcp|unix):(.*)$/s.exec(text) ?? [];
  if (transport === undefined) throw new AddressError(text, EXPECTED);
  return (transport === "tcp" ? tcpAddress : unixAddress)(text, parseKeys(text, list));
}

/** Splits alternatives at `;`. @throws {AddressError} If there are none. */
export function splitAddresses(text: string): string[] {
  const alternatives = text.split(";").map((part) => part.trim()).filter((part) => part !== "");
  if (alternatives.length === 0) throw new AddressError(text, EXPECTED);
  return alternatives;
}

/** The client library also runs on Node.js, and passes its own. */
export type Environment = Pick<Map<string, string>, "get">;

export function systemBusAddress(environment: Environment = Deno.env): string {
  return environment.get("DBUS_SYSTEM_BUS_ADDRESS") || "unix:path=/run/dbus/system_bus_socket";
}

/** @throws {UserError} If the environment names no user bus. */
export function userBusAddress(environment: Environment = Deno.env): string {
  const address = environment.get("DBUS_SESSION_BUS_ADDRESS");
  if (address) return address;
  const directory = environment.get("XDG_RUNTIME_DIR");
  if (directory) return `unix:path=${directory.replace(/[%,;=]/g, encodeURIComponent)}/bus`;
  throw new UserError("Cannot find the user bus: set DBUS_SESSION_BUS_ADDRESS or XDG_RUNTIME_DIR");
}
