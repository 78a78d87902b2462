// What a helper leaves behind if it is killed, and how the next one finds it.

import { removeAbandonedDrafts } from "../../../shared/files/draft.ts";
import { exists } from "../../../shared/os/exists.ts";
import { bestEffort } from "../../../shared/text/errors.ts";
import { pruneBlobs } from "./application_state.ts";
import {
  createStore,
  namesInStore,
  PENDING,
  prune,
  readJson,
  removeTree,
  SCRATCH,
  STORE,
} from "./store.ts";

const NOTE_PREFIX = "drafts-";

/** Notes the directories in which `cp` is about to write drafts, until the result is disposed. */
export function noteDrafts(directories: readonly string[]): Disposable {
  const [path, cleanup] = [`${STORE}/${NOTE_PREFIX}${crypto.randomUUID()}`, new DisposableStack()];
  bestEffort(() => {
    createStore();
    cleanup.use(Deno.openSync(path, { createNew: true, write: true })).lockSync(true);
    cleanup.defer(() => bestEffort(() => Deno.removeSync(path)));
    Deno.writeTextFileSync(path, JSON.stringify(directories));
  });
  return cleanup;
}

/** Removes the drafts of each `cp` that has not ended in order. */
export function removeNotedDrafts(): void {
  bestEffort(() => {
    for (const name of namesInStore().filter((it) => it.startsWith(NOTE_PREFIX))) {
      using note = Deno.openSync(`${STORE}/${name}`);
      if (!note.tryLockSync(true)) continue;
      removeAbandonedDrafts(readJson<string[]>(`${STORE}/${name}`) ?? []);
      removeTree(`${STORE}/${name}`);
    }
  });
}

/** The caller holds the lock. */
export function removeLeftovers(): void {
  bestEffort(() => removeTree(SCRATCH));
  removeNotedDrafts();
  prune();
  if (!exists(PENDING)) bestEffort(pruneBlobs);
}
