// The authority's state on disk.
import { readIfPresent, replaceFile } from "../files/replace.ts";
import { exists } from "../os/exists.ts";
import { attempt, UserError } from "../text/errors.ts";
import { CA_KEY } from "./ca.ts";
import { areNodeRecords, type State, STATE_VERSION } from "./state.ts";

export const AUTHORITY_DIRECTORY = "/var/lib/bluechi/authority";
const STATE_FILE = `${AUTHORITY_DIRECTORY}/state.json`;

/** A standby has the state, but not the key. */
export function hasKey(): boolean {
  return exists(`${AUTHORITY_DIRECTORY}/${CA_KEY}`);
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
    throw new UserError(
      `${STATE_FILE} is from a later release of bluechi: upgrade to that release`,
    );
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
