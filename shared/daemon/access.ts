// Who may call what. The bus policy keeps strangers out; this tells viewers from operators, and
// holds even where someone has widened that policy.
import { OPERATORS_GROUP, VIEWERS_GROUP } from "../api/names.ts";
import { DBusError, ErrorName } from "../dbus/errors.ts";
import type { Method } from "../dbus/interface.ts";
import { Introspectable, Peer } from "../dbus/standard.ts";
import type { Variant } from "../dbus/values.ts";
import { groupIdOf, groupIdsOfUser } from "../os/accounts.ts";

export type Role = "operator" | "viewer" | "stranger";

/** A client on the bus, as the bus vouches for it. */
export interface Caller {
  /** Its unique name. */
  readonly name: string;
  readonly uid: number;
  readonly pid: number | undefined;
  readonly role: Role;
  /** Why nothing is known of it, if so. It is then a stranger. */
  readonly unidentified?: string;
}

const ownUid = Deno.uid();

let groupLookup: Promise<(number | undefined)[]> | undefined;

/** Callers that arrive during a lookup share it, so a slow name service holds only two threads. */
function operatorsAndViewers(): Promise<(number | undefined)[]> {
  return groupLookup ??= Promise.all([OPERATORS_GROUP, VIEWERS_GROUP].map(groupIdOf))
    .finally(() => groupLookup = undefined);
}

/** Where the bus does not report a process's groups, those of its user stand in. */
async function roleByGroups(uid: number, reported: number[] | undefined): Promise<Role> {
  const [operators, viewers] = await operatorsAndViewers();
  const gids = new Set<number | undefined>(reported ?? await groupIdsOfUser(uid));
  if (gids.has(operators)) return "operator";
  return gids.has(viewers) ? "viewer" : "stranger";
}

/**
 * Makes a caller of the bus's answer to `GetConnectionCredentials`. Root is known at once; others
 * wait for the name service.
 */
export function callerFrom(
  name: string,
  credentials: Map<string, Variant>,
): Caller | Promise<Caller> {
  const uid = credentials.get("UnixUserID")?.value as number | undefined;
  const pid = credentials.get("ProcessID")?.value as number | undefined;
  const gids = credentials.get("UnixGroupIDs")?.value as number[] | undefined;
  if (uid === undefined) return { name, uid: -1, pid, role: "stranger" };
  if (uid === 0 || uid === ownUid) return { name, uid, pid, role: "operator" };
  return roleByGroups(uid, gids).then((role) => ({ name, uid, pid, role }));
}

export function unidentifiedCaller(name: string, why: string): Caller {
  return { name, uid: -1, pid: undefined, role: "stranger", unidentified: why };
}

/** The reason why `caller` may not call `method`, if there is one. */
export function refusalOf({ role, unidentified }: Caller, method: Method): DBusError | undefined {
  if (role === "operator" || (role === "viewer" && method.viewerAllowed)) return undefined;
  if (method.interface === Peer.name || method.interface === Introspectable.name) return undefined;
  if (unidentified !== undefined) {
    const text = `The call was dropped, since its caller is unknown: ${unidentified}`;
    return new DBusError(ErrorName.AccessDenied, text);
  }
  const group = method.viewerAllowed ? VIEWERS_GROUP : OPERATORS_GROUP;
  return new DBusError(
    ErrorName.AccessDenied,
    `Access denied: ${method.name} is for root and members of the group ${group}`,
  );
}

/** The account for a caller's quotas: its user, or for root its connection. */
export function accountOf({ name, uid }: Caller): string {
  return uid === 0 ? name : `uid ${uid}`;
}
