// What a fleet's authority knows. docs/guides/tls.md describes the format. Times are in milliseconds.
import { isGroupName } from "../config/values.ts";
import { isNodeName } from "../enrolment/names.ts";
import { UserError } from "../text/errors.ts";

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
  /** Of its last certificate: the key's fingerprint, and the expiry. */
  key?: string;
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
  /** The fingerprint of the key that has used it. */
  usedBy?: string;
}

export interface Standby {
  readonly name: string;
  readonly addresses: string[];
}

export interface State {
  readonly version: typeof STATE_VERSION;
  /** Of the certificates that it issues. */
  lifetime: number;
  /** Of the controller on this machine. */
  addresses: string[];
  standbys: Standby[];
  /** When those last changed. Nodes learn of them by renewing. */
  changed: number;
  nodes: NodeRecord[];
  invitations: Invitation[];
  evictedKeys: string[];
  /** Of standbys that were evicted. */
  retiredAddresses: string[];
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
    expires: undefined,
  });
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
    if (known && lead > 0 && !winsTies) forbidKeys(state, known);
    if (lead > 0 || (lead === 0 && winsTies)) ours.set(record.name, record);
  }
  state.nodes = [...ours.values()];
}
