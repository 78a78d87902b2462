// Deno can take back a whole entry of a grant, but never part of one. So deno.json lists "/" for
// the short-lived commands, and then ever narrower places for a long-running role to keep.
import manifest from "../../deno.json" with { type: "json" };
import {
  parseAddress,
  splitAddresses,
  systemBusAddress,
  userBusAddress,
} from "../dbus/connection/address.ts";
import { log } from "../log/mod.ts";

/** What a role still uses once it has started. All else is given up, apart from the network. */
export interface Needs {
  /** Files and directories to read. */
  readonly reads?: readonly string[];
  /** Files that a daemon reads with `readNamedFile`, since Deno cannot grant them alone. */
  readonly namedFiles?: readonly string[];
  /** Unix sockets, or directories of them. Deno demands both read and write access for these. */
  readonly sockets?: readonly string[];
  readonly programs?: readonly string[];
  /** Whether it still reads variables, or asks who it is. */
  readonly environment?: boolean;
}

const GRANTS = manifest.permissions.binary;
const EVERYWHERE = "/";

/** Gives up, for good, all that is not needed. */
export function confine({ reads = [], sockets = [], programs = [], environment }: Needs): void {
  const revoke = (descriptor: Deno.PermissionDescriptor): void => {
    Deno.permissions.revokeSync(descriptor);
  };
  for (const [name, paths] of [["read", [...reads, ...sockets]], ["write", sockets]] as const) {
    const kept = paths.map((path) => narrowestGrant(GRANTS[name], path));
    // Revoking a path takes every entry above it along, so those inside a kept one must stay.
    const isKept = (path: string): boolean =>
      kept.some((it) => it === EVERYWHERE || `${path}/`.startsWith(`${it}/`));
    for (const path of GRANTS[name]) if (!isKept(path)) revoke({ name, path });
  }
  if (programs.length === 0) revoke({ name: "run" });
  for (const command of programs.length === 0 ? [] : GRANTS.run) {
    if (!programs.includes(command)) revoke({ name: "run", command });
  }
  for (const name of ["ffi", "import"] as const) revoke({ name });
  for (const name of environment ? [] : ["env", "sys"] as const) revoke({ name });

  for (const path of sockets) {
    if (narrowestGrant(GRANTS.write, path) !== EVERYWHERE) continue;
    log.warn(
      `The sandbox cannot restrict file access because of the socket ${path}: move it under /run`,
    );
  }
}

/** The longest of `grants` that holds `path`. */
export function narrowestGrant(grants: readonly string[], path: string): string {
  // Deno resolves dots and doubled slashes before it compares.
  const elements: string[] = [];
  for (const element of path.split("/")) {
    if (element === "..") elements.pop();
    else if (element !== "" && element !== ".") elements.push(element);
  }
  const target = `/${elements.join("/")}/`;
  const holders = path.startsWith("/") ? grants.filter((it) => target.startsWith(`${it}/`)) : [];
  return holders.reduce((best, it) => it.length > best.length ? it : best, EVERYWHERE);
}

/** The socket files among some D-Bus addresses. One that cannot be parsed is never dialled. */
export function socketsAt(addresses: string): string[] {
  return splitAddresses(addresses).flatMap((text) => {
    try {
      const address = parseAddress(text);
      return address.transport === "unix" && !address.path.startsWith("\0") ? [address.path] : [];
    } catch {
      return [];
    }
  });
}

/** What it takes to come back to the bus after that has restarted. */
export function busSockets(user: boolean): string[] {
  return socketsAt(user ? userBusAddress() : systemBusAddress());
}
