// A file's owner, mode and extended attributes. ACLs, capabilities and SELinux labels are among those.
import { messageOf } from "../text/errors.ts";
import type { Attributes, Xattrs } from "./change.ts";
import type { Handle } from "./handle.ts";
import type { Content } from "./manifest.ts";
import { label } from "./selinux.ts";
import { AT, call, Errno, unless } from "./system_calls.ts";

/** Linux allows no longer value, and no longer list of names. */
const buffer = new Uint8Array(64 * 1024);
/** The kernel computes this one from the inode and the others. */
const COMPUTED = "security.evm";

/** One character for each byte, since a name need not be UTF-8. */
function nameBytes(name: string): Uint8Array {
  return Uint8Array.from(`${name}\0`, (character) => character.charCodeAt(0));
}

/** @throws {SystemError} */
export function readXattrs({ procPath }: Handle): Xattrs {
  const length = unless([Errno.NOTSUP], () => call("listxattr", procPath, buffer, buffer.length));
  const names = String.fromCharCode(...buffer.subarray(0, length ?? 0)).split("\0").slice(0, -1);
  const xattrs: Record<string, string> = {};
  for (const name of names.filter((it) => it !== COMPUTED).sort()) {
    const size = unless(
      [Errno.NODATA],
      () => call("getxattr", procPath, nameBytes(name), buffer, buffer.length),
    );
    if (size !== undefined) xattrs[name] = buffer.subarray(0, size).toBase64();
  }
  return xattrs;
}

function writeXattrs(file: Handle, wanted: Xattrs): void {
  const present = readXattrs(file);
  // A new file inherits the default ACL of its directory. Security modules add labels of their own.
  for (const name of Object.keys(present)) {
    if (name in wanted || name.startsWith("security.")) continue;
    call("removexattr", file.procPath, nameBytes(name));
  }
  for (const [name, value] of Object.entries(wanted)) {
    if (present[name] === value) continue;
    const bytes = Uint8Array.fromBase64(value);
    try {
      call("setxattr", file.procPath, nameBytes(name), bytes, bytes.length, 0);
    } catch (error) {
      throw new Error(`its attribute ${name} cannot be set: ${messageOf(error)}`);
    }
  }
}

/**
 * Sets them all on a new file. The order matters: a new owner clears capabilities and set-ID bits,
 * and an ACL changes the mode.
 * @param path Where the file is to be, for its SELinux label.
 * @throws {Error}
 */
export function setAttributes(
  file: Handle,
  path: string,
  type: Content["type"],
  { mode, uid, gid, xattrs }: Attributes,
): void {
  const now = file.status();
  if (now.type !== type) throw new Error("another program has replaced its draft");
  if ((uid ?? now.uid) !== now.uid || (gid ?? now.gid) !== now.gid) {
    call("fchownat", file.fd, "", uid ?? now.uid, gid ?? now.gid, AT.EMPTY_PATH);
  }
  if (xattrs !== undefined) writeXattrs(file, xattrs);
  if (xattrs?.["security.selinux"] === undefined) label(file, path, type);
  // Some file systems, such as FAT, refuse any chmod.
  if (type !== "link" && mode !== file.status().mode) call("fchmod", file.fd, mode);
}
