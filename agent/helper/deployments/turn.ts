// One process at a time may change a node.

import { poll } from "../../../shared/async/poll.ts";
import { DEFAULT_STEP_MS, type TransactionSettings } from "../../../shared/helper/protocol.ts";
import { exists } from "../../../shared/os/exists.ts";
import { attempt, bestEffort, UserError } from "../../../shared/text/errors.ts";
import { excerpt } from "../../../shared/text/excerpt.ts";
import { Requester } from "../requester.ts";
import { runShell } from "../run_shell.ts";
import { StepFailure } from "../step_failure.ts";
import { removeLeftovers } from "./leftovers.ts";
import { endPending } from "./recovery.ts";
import {
  createStore,
  LOCK,
  PENDING,
  readOrEmpty,
  readRecord,
  removeTree,
  SCRATCH,
  STORE,
} from "./store.ts";

const LOCK_WAIT = { interval: 20, timeout: 5 * 60_000 };
const MIN_SILENCE_MS = 10_000;

/** Moves something out of the way that has the name of a part of the store, and is of another type. */
function setAsideUnless(type: "isFile" | "isDirectory", path: string, requester: Requester): void {
  let isSound = !exists(path);
  bestEffort(() => isSound ||= Deno.statSync(path)[type]);
  if (isSound) return;
  const aside = `${path}.damaged-${Date.now()}`;
  attempt("rename", path, () => Deno.renameSync(path, aside));
  requester.warn(`${path} was damaged, and is now ${aside}`);
}

function holder(): string {
  return excerpt(readOrEmpty(LOCK).trim(), 200) || "another deployment";
}

async function lockStore(requester: Requester, by: string): Promise<Disposable> {
  setAsideUnless("isDirectory", STORE, requester);
  createStore();
  setAsideUnless("isFile", LOCK, requester);
  const lock = attempt("write", LOCK, () => Deno.openSync(LOCK, { create: true, write: true }));
  if (!lock.tryLockSync(true)) {
    requester.step("waiting for its turn");
    requester.warn(`waiting for ${holder()}`);
    if (!await poll(() => lock.tryLockSync(true), LOCK_WAIT)) {
      throw new UserError(`${holder()} is still under way: 'bluechi ctl history' shows it`);
    }
  }
  const since = new Date().toISOString().replace(/\.\d+/, "");
  bestEffort(() => Deno.writeTextFileSync(LOCK, `the deployment that ${by} began at ${since}\n`));
  return lock;
}

/** @throws {StepFailure} If an earlier deployment can be neither undone nor discarded. */
async function endEarlierDeployment(requester: Requester, discards = false): Promise<void> {
  // A later release has left a script that knows its record.
  if (exists(`${PENDING}/recover`) && readRecord(PENDING) === undefined) {
    for (const line of (await runShell(`exec sh ${PENDING}/recover`)).lines) requester.warn(line);
  }
  const { state, differences } = await endPending({ discards }) ?? {};
  if (state === "stuck") {
    const way = "fix what is listed, or use --discard-pending to go on from the files as they are";
    throw new StepFailure(`an earlier deployment cannot be undone: ${way}`, [], {
      state,
      differences,
    });
  }
  for (const line of differences ?? []) {
    requester.warn(`an earlier deployment was not fully undone: ${line}`);
  }
}

/** Makes this process the only one that changes the node, until the result is disposed. */
export async function takeTurn(
  requester: Requester,
  { by, confirmWithin = DEFAULT_STEP_MS, discardPending }: TransactionSettings,
): Promise<Disposable> {
  // Only a user's service manager sets this.
  if (Deno.env.has("MANAGERPID")) {
    throw new UserError("its agent runs as a user, and deployments need root");
  }
  using cleanup = new DisposableStack();
  cleanup.use(await lockStore(requester, by));
  // A client that is suspended must not hold the node.
  requester.patience = Math.max(confirmWithin, MIN_SILENCE_MS);
  cleanup.defer(() => requester.patience = Infinity);
  await endEarlierDeployment(requester, discardPending);
  removeLeftovers();
  const clean = (): void => bestEffort(() => removeTree(SCRATCH));
  globalThis.addEventListener("unload", clean);
  cleanup.defer(() => globalThis.removeEventListener("unload", clean));
  cleanup.defer(clean);
  return cleanup.move();
}
