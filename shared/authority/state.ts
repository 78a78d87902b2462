// What a fleet's authority knows. docs/guides/tls.md describes the format. Times are in milliseconds.
import { isGroupName } from "../config/values.ts";
import { isNodeName } from "../enrolment/names.ts";
import { parseHostAndPort, type Route } from "../enrolment/routes.ts";
import { UserError } from "../text/errors.ts";

/** The optional fields came after 0.2.0. It keeps them as they are, so an upgrade can be undone. */
export const STATE_VERSION = 1;

export interface NodeRecord {
  readonly name: string;
  /** Undefined where the config files alone decide. */
  allowed?: boolean;
  requiresTls: boolean;
  /** Undefined where the config files alone decide. */
  groups?: string[];
  /** Certificates of an earlier generation are refused. */
  generation: number;
  /** Of its last certificate: the key's fingerprint, the time of issue, and the expiry. */
  key?: string;
  issued?: number;
  expires?: number;
  /** Of the certificate with which it has last asked for another: the key, and its time of issue. */
  previousKey?: string;
  renewedFrom?: number;
}

export interface Invitation {
  readonly name: string;
  /** Of the secret, in hex. */
  readonly sha256: string;
  readonly expires: number;
  readonly created?: number;
  /** The fingerprint of the key that has used it. */
  usedBy?: string;
}

/** One token for many machines, each of which brings its own name. */
export interface PatternInvitation {
  readonly pattern: string;
  readonly sha256: string;
  readonly expires: number;
  readonly uses: number;
  readonly groups: readonly string[];
  /** The names that have used it. */
  readonly joined: string[];
}

/** Where nodes dial one controller. */
export interface Reachable {
  addresses: string[];
  /** By address, where nodes dial another port than the controller's own. */
  ports?: Record<string, number>;
}

export interface Standby extends Reachable {
  readonly name: string;
}

/** Its addresses are those of the controller on this machine. */
export interface State extends Reachable {
  readonly version: typeof STATE_VERSION;
  /** Of the certificates that it issues. */
  lifetime: number;
  /** Those of the addresses that `init` has found on this machine's own interfaces. */
  ownAddresses?: string[];
  standbys: Standby[];
  /** When those last changed. Nodes learn of them by renewing. */
  changed: number;
  nodes: NodeRecord[];
  invitations: Invitation[];
  patternInvitations?: PatternInvitation[];
  evictedKeys: string[];
  /** Of standbys that were evicted, and those that `init --forget` has dropped. */
  retiredAddresses: string[];
  /** When the backup was made that this state was last restored from. */
  restoredFrom?: number;
}

export function newState(lifetime: number): State {
  const now = Date.now();
  const lists = {
    addresses: [],
    standbys: [],
    nodes: [],
    invitations: [],
    evictedKeys: [],
    retiredAddresses: [],
  };
  return { version: STATE_VERSION, lifetime, changed: now, ...lists };
}

/** @param port The controller's own. */
export function routesTo({ addresses, ports = {} }: Reachable, port: number): Route[] {
  return addresses.map((host) => ({ host, port: Object.hasOwn(ports, host) ? ports[host] : port }));
}

/** Reads `--address`. @throws {UserError} */
export function reachableAt(texts: readonly string[]): Required<Reachable> {
  const parsed = texts.map(parseHostAndPort);
  return {
    addresses: [...new Set(parsed.map(({ host }) => host))],
    ports: Object.fromEntries(parsed.flatMap(({ host, port }) => port ? [[host, port]] : [])),
  };
}

/** A clock that is before the first release has never been set. */
export function isClockSet(): boolean {
  return Date.now() > Date.UTC(2025, 0);
}

/** Keeps a node's keys from being certified again, even with a new token. */
export function forbidKeys(state: State, { key, previousKey }: NodeRecord): void {
  state.evictedKeys.push(...[key, previousKey].flatMap((it) => it ?? []));
}

export function areNodeRecords(nodes: readonly NodeRecord[]): boolean {
  return Array.isArray(nodes) &&
    nodes.every((it) =>
      typeof it?.name === "string" && isNodeName(it.name) && Number.isSafeInteger(it.generation) &&
      (it.groups === undefined || (Array.isArray(it.groups) && it.groups.every(isGroupName)))
    );
}

/** A node's record, which is added if there is none. */
export function recordOf(state: State, name: string): NodeRecord {
  const record = state.nodes.find((it) => it.name === name) ??
    { name, requiresTls: false, generation: 0 };
  if (!state.nodes.includes(record)) state.nodes.push(record);
  return record;
}

/** Shuts out every certificate that a node has had, and ends its invitations. */
export function retire(state: State, name: string): void {
  const record = recordOf(state, name);
  // The time keeps it rising even where the state is from an old backup, or from a standby.
  record.generation = Math.max(record.generation + 1, Math.floor(Date.now() / 1000));
  forbidKeys(state, record);
  Object.assign(record, {
    allowed: false,
    requiresTls: true,
    groups: undefined,
    key: undefined,
    previousKey: undefined,
    issued: undefined,
    expires: undefined,
  });
  dropRights(state, name);
}

/** Ends what an eviction ends beside the certificates, on whichever controller it was made. */
function dropRights(state: State, name: string): void {
  state.invitations = state.invitations.filter((it) => it.name !== name);
  const standby = state.standbys.find((it) => it.name === name);
  if (standby === undefined) return;
  state.standbys = state.standbys.filter((it) => it !== standby);
  state.retiredAddresses.push(...standby.addresses);
  state.changed = Date.now();
}

/** Takes what the other side knows. For each node, the later eviction wins. */
export function mergeNodes(state: State, theirs: readonly NodeRecord[], winsTies: boolean): void {
  if (!areNodeRecords(theirs)) throw new UserError("the list of nodes is malformed");
  const ours = new Map(state.nodes.map((record) => [record.name, record]));
  for (const record of theirs) {
    const known = ours.get(record.name);
    const lead = record.generation - (known?.generation ?? -1);
    if (known && lead > 0 && !winsTies) {
      forbidKeys(state, known);
      dropRights(state, known.name);
    }
    // Within one generation, an invitation can only have come after the eviction.
    const wins = known?.allowed === false
      ? winsTies || record.allowed
      : winsTies && !(known?.allowed && record.allowed === false);
    if (lead > 0 || (lead === 0 && wins)) ours.set(record.name, record);
  }
  state.nodes = [...ours.values()];
}
