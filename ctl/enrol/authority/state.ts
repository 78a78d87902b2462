// What a fleet's authority knows. docs/guides/tls.md describes the format. Times are in milliseconds.
import { isGroupName } from "../../../shared/config/values.ts";
import { exists } from "../../../shared/os/exists.ts";
import { attempt, UserError } from "../../../shared/text/errors.ts";
import { CA_KEY } from "../../cert/authority.ts";
import { readIfPresent, replaceFile } from "../../files/replace.ts";
import { isNodeName } from "../names.ts";

export const AUTHORITY_DIRECTORY = "/var/lib/bluechi/authority";
const STATE_FILE = `${AUTHORITY_DIRECTORY}/state.json`;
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

/** A standby has the state, but not the key. */
export function hasKey(): boolean {
  return exists(`${AUTHORITY_DIRECTORY}/${CA_KEY}`);
}

export function areNodeRecords(nodes: readonly NodeRecord[]): boolean {
  return Array.isArray(nodes) &&
    nodes.every((it) =>
      typeof it?.name === "string" && isNodeName(it.name) && Number.isSafeInteger(it.generation) &&
      (it.groups === undefined || (Array.isArray(it.groups) && it.groups.every(isGroupName)))
    );
}

/** @throws {UserError} If it is damaged, or of a later format. */
export function readState(): State | undefined {
  const text = readIfPresent(STATE_FILE);
  if (text === undefined) return undefined;
  let state: State | undefined;
  try {
    state = JSON.parse(text);
  } catch {
    // Reported below.
  }
  if (state && state.version > STATE_VERSION) {
    throw new UserError(`${STATE_FILE} is from a later release of bluechi: use that one`);
  }
  const lists = [
    state?.addresses,
    state?.standbys,
    state?.invitations,
    state?.evictedKeys,
    state?.retiredAddresses,
  ];
  if (
    state?.version === STATE_VERSION && lists.every(Array.isArray) && areNodeRecords(state.nodes)
  ) return state;
  throw new UserError(`${STATE_FILE} is damaged: restore it from a backup`);
}

/** @throws {UserError} */
export function requireState(): State {
  const state = readState();
  if (state !== undefined) return state;
  throw new UserError(
    "This machine has no authority: run this on the controller's, after 'bluechi init'",
  );
}

export function saveState(state: State): void {
  replaceFile(STATE_FILE, `${JSON.stringify(state, null, 1)}\n`, 0o600);
}

/** Keeps others from changing the state, or what is written from it, until the result is disposed. */
export async function lockState(): Promise<Disposable> {
  if (!exists(AUTHORITY_DIRECTORY)) requireState();
  const path = `${AUTHORITY_DIRECTORY}/lock`;
  const lock = attempt("write", path, () => Deno.openSync(path, { create: true, write: true }));
  await lock.lock(true);
  return lock;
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
