// Who may call what. The bus policy keeps strangers out; this tells viewers from operators, and
// holds even where someone has widened that policy.
import { OPERATORS_GROUP, VIEWERS_GROUP } from "../api/names.ts";
import { DBusError, ErrorName } from "../dbus/errors.ts";
import type { Method } from "../dbus/interface.ts";
import { Introspectable, Peer } from "../dbus/standard.ts";
import type { Variant } from "../dbus/values.ts";

export type Role = "operator" | "viewer" | "stranger";

/** A client on the bus, as the bus vouches for it. */
export interface Caller {
  /** Its unique name. */
  readonly name: string;
  readonly uid: number;
  readonly pid: number | undefined;
  readonly role: Role;
}

const ownUid = Deno.uid();

function readTable(path: string): string[][] {
  try {
    return Deno.readTextFileSync(path).split("\n").map((line) => line.split(":"));
  } catch {
    return [];
  }
}

/** Where the bus does not report a process's groups, those of its user stand in. */
function groupNamesOf(uid: number, gids: number[] | undefined): string[] {
  const groups = readTable("/etc/group");
  if (gids !== undefined) {
    return groups.filter(([, , gid]) => gid && gids.includes(Number(gid))).map(([name]) => name);
  }
  const user = readTable("/etc/passwd").find(([, , id]) => id === String(uid));
  if (user === undefined) return [];
  const [userName, , , primaryGid] = user;
  return groups
    .filter(([, , gid, members]) => gid === primaryGid || members?.split(",").includes(userName))
    .map(([name]) => name);
}

function roleOf(uid: number, gids: number[] | undefined): Role {
  if (uid === 0 || uid === ownUid) return "operator";
  const groups = groupNamesOf(uid, gids);
  if (groups.includes(OPERATORS_GROUP)) return "operator";
  return groups.includes(VIEWERS_GROUP) ? "viewer" : "stranger";
}

/** Makes a caller of the bus's answer to `GetConnectionCredentials`. */
export function callerFrom(name: string, credentials: Map<string, Variant>): Caller {
  const uid = credentials.get("UnixUserID")?.value as number | undefined;
  const pid = credentials.get("ProcessID")?.value as number | undefined;
  const gids = credentials.get("UnixGroupIDs")?.value as number[] | undefined;
  return { name, uid: uid ?? -1, pid, role: uid === undefined ? "stranger" : roleOf(uid, gids) };
}

/** The reason why `caller` may not call `method`, if there is one. */
export function refusalOf({ role }: Caller, method: Method): DBusError | undefined {
  if (role === "operator" || (role === "viewer" && method.harmless)) return undefined;
  if (method.interface === Peer.name || method.interface === Introspectable.name) return undefined;
  const group = method.harmless ? VIEWERS_GROUP : OPERATORS_GROUP;
  return new DBusError(
    ErrorName.AccessDenied,
    `Access denied: ${method.name} is for root and members of the group ${group}`,
  );
}

/** Whose share a caller's resources count against. Only root's clients each get their own. */
export function accountOf({ name, uid }: Caller): string {
  return uid === 0 ? name : `uid ${uid}`;
}
