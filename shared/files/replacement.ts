// Which attributes a file gets when it replaces another, and what the operator is told of them.
import {
  ACL,
  type Attributes,
  type FileChange,
  type FileState,
  needsBytes,
  octal,
} from "./change.ts";
import type { Content } from "./manifest.ts";

export interface Owner {
  readonly uid?: number;
  readonly gid?: number;
}

export interface AttributeRules {
  /** Where the mode comes from. `kept` is that of the replaced file, or else the offered one. */
  readonly mode: number | "offered" | "kept";
  /** Without it, a file that is replaced keeps its owner. */
  readonly owner?: Owner;
  /** The content comes from a node, which must not gain a privileged program here. */
  readonly distrustsSender?: boolean;
}

const SET_ID = 0o6000;
const STICKY = 0o1000;
const CAPABILITIES = "security.capability";
/** A signature of the old content. */
const SIGNATURE = "security.ima";

/** Where in a mode the permissions of an ACL's owner, mask and others are, by their tags. */
const ACL_SHIFTS: Record<number, number | undefined> = { 0x01: 6, 0x10: 3, 0x20: 0 };

/** An ACL as chmod leaves it. After a header of 4 bytes, each entry of 8 has a tag and permissions. */
function withMode(acl: string, mode: number): string {
  const bytes = Uint8Array.fromBase64(acl);
  for (let at = 4; at < bytes.length; at += 8) {
    const shift = ACL_SHIFTS[bytes[at]];
    if (shift !== undefined) bytes[at + 2] = mode >> shift & 0o7;
  }
  return bytes.toBase64();
}

export function attributesFor(
  offered: Content & { mode: number },
  before: FileState | undefined,
  { mode: rule, owner, distrustsSender }: AttributeRules,
): Attributes {
  const kept = before?.type === offered.type ? before : undefined;
  const [uid, gid] = [owner?.uid ?? kept?.uid, owner?.gid ?? kept?.gid];
  const hasNewContent = needsBytes({ path: "", before, after: offered });
  // As chown does it: the old owner's privileges must not pass to the new one.
  const losesPrivileges = uid !== kept?.uid || gid !== kept?.gid ||
    (distrustsSender && hasNewContent);
  const keptMode = kept && kept.mode & ~(losesPrivileges ? SET_ID : 0);
  const mode = typeof rule === "number"
    ? rule
    : rule === "kept"
    ? keptMode ?? offered.mode
    : offered.mode;
  const dropped = [losesPrivileges && CAPABILITIES, hasNewContent && SIGNATURE];
  const xattrs = kept?.xattrs &&
    Object.fromEntries(Object.entries(kept.xattrs).filter(([name]) => !dropped.includes(name)));
  if (xattrs?.[ACL]) xattrs[ACL] = withMode(xattrs[ACL], mode);
  return { mode, uid, gid, xattrs };
}

const WIDENINGS = [
  [0o002, "writable by all"],
  [0o004, "readable by all"],
  [0o020, "writable by its group"],
  [0o040, "readable by its group"],
] as const;

/** What a change of mode newly allows others to do, or takes away from a program. */
export function modeWarnings({ path, before, after }: FileChange): string[] {
  if (after === undefined || after.type === "link") return [];
  if (before?.type === "link") {
    return [`${path} was a link, and becomes a file with mode ${octal(after.mode)}`];
  }
  if (before === undefined) {
    const isOpen = (after.mode & 0o002) !== 0 && (after.mode & STICKY) === 0;
    return isOpen ? [`${path} becomes writable by all: its mode is ${octal(after.mode)}`] : [];
  }
  const modes = `its mode changes from ${octal(before.mode)} to ${octal(after.mode)}`;
  const widening = WIDENINGS.find(([bit]) => after.mode & ~before.mode & bit);
  return [
    ...widening ? [`${path} becomes ${widening[1]}: ${modes}`] : [],
    ...before.mode & ~after.mode & SET_ID ? [`${path} loses its set-ID bit: ${modes}`] : [],
  ];
}

/** The extended attributes that a file loses. */
export function xattrWarnings({ path, before, after }: FileChange): string[] {
  // A file of another type gets a label of its own.
  const lost = Object.keys(before?.xattrs ?? {})
    .filter((name) => after && name !== "security.selinux" && after.xattrs?.[name] === undefined);
  return lost.length > 0 ? [`${path} loses its attribute ${lost.join(", ")}`] : [];
}
