// The authority's state on disk.
import { readIfPresent, replaceFile } from "../files/replace.ts";
import { exists } from "../os/exists.ts";
import { attempt, UserError } from "../text/errors.ts";
import { CA_KEY } from "./ca.ts";
import { areNodeRecords, type State, STATE_VERSION } from "./state.ts";

export const AUTHORITY_DIRECTORY = "/var/lib/bluechi/authority";
export const STATE_FILE = `${AUTHORITY_DIRECTORY}/state.json`;

export const STATE_REMEDY = "use 'bluechi restore' with a backup, or else 'bluechi init --rebuild'";

/** A standby has the state, but not the key. */
export function hasKey(): boolean {
  return exists(`${AUTHORITY_DIRECTORY}/${CA_KEY}`);
}

/** @throws {UserError} If it is damaged, or of a later format. */
export function readState(path: string = STATE_FILE): State | undefined {
  const text = readIfPresent(path);
  if (text === undefined) return undefined;
  let state: State | undefined;
  try {
    state = JSON.parse(text);
  } catch {
    // Reported below.
  }
  if (state && state.version > STATE_VERSION) {
    throw new UserError(
      `${STATE_FILE} is from a later release of bluechi: upgrade to that release`,
    );
  }
  if (state && isWellFormed(state)) return state;
  throw new UserError(`${STATE_FILE} is damaged: ${STATE_REMEDY}`);
}

function isWellFormed(state: State): boolean {
  const {
    addresses,
    standbys,
    invitations,
    patternInvitations = [],
    evictedKeys,
    retiredAddresses,
  } = state;
  const lists = [
    addresses,
    standbys,
    invitations,
    patternInvitations,
    evictedKeys,
    retiredAddresses,
  ];
  return state.version === STATE_VERSION && lists.every(Array.isArray) &&
    areNodeRecords(state.nodes) &&
    Number.isFinite(state.lifetime) && standbys.every((it) => Array.isArray(it?.addresses)) &&
    [...invitations, ...patternInvitations].every((it) =>
      /^[\da-f]{64}$/.test(it?.sha256) && Number.isFinite(it.expires)
    );
}

/** @throws {UserError} */
export function requireState(): State {
  const state = readState();
  if (state !== undefined) return state;
  if (hasKey()) throw new UserError(`${STATE_FILE} is missing: ${STATE_REMEDY}`);
  throw new UserError(
    "This machine has no certificate authority: run this on the controller's machine, after 'bluechi init'",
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
