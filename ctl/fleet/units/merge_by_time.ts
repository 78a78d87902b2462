import { deadline, ignoreTimeout } from "../../../shared/async/deadline.ts";

/** Takes the next items, which may be none; `undefined` after the last. */
export type Source<T> = () => Promise<T[] | undefined>;

interface Reader<T> {
  readonly read: Source<T>;
  items: T[];
  /** Settles when the read under way has answered, or has been waited for long enough. */
  waiting?: Promise<unknown>;
  ended?: boolean;
}

/**
 * Merges sources by time, holding one read of each at most. Each source keeps its own order, also
 * where its clock was set back. With `maxWait`, a source that has been
 * silent for so many milliseconds no longer holds back the others. Sources must not reject.
 */
export async function* mergeByTime<T extends { time: bigint }>(
  sources: readonly Source<T>[],
  maxWait?: number,
): AsyncGenerator<T[]> {
  let readers: Reader<T>[] = sources.map((read) => ({ read, items: [] }));
  let onAnswer = (): void => {};
  const fill = async (reader: Reader<T>): Promise<void> => {
    let items = await reader.read();
    while (items?.length === 0) items = await reader.read();
    Object.assign(reader, { items: items ?? [], ended: items === undefined, waiting: undefined });
    onAnswer();
  };
  const isIdle = (reader: Reader<T>): boolean => reader.items.length === 0 && !reader.waiting;

  while ((readers = readers.filter(({ ended }) => !ended)).length > 0) {
    const answered = new Promise<void>((resolve) => onAnswer = resolve);
    for (const reader of readers.filter(isIdle)) {
      reader.waiting = deadline(fill(reader), { timeout: maxWait }).catch(ignoreTimeout);
    }
    await Promise.all(readers.map((reader) => reader.waiting));
    const ready = readers.filter(({ items }) => items.length > 0);
    if (ready.length === 0) {
      await answered;
      continue;
    }
    yield takeUntilOneRunsOut(ready.map(({ items }) => items));
  }
}

/** Removes the oldest first item, again and again. A list that has run out may get older ones. */
function takeUntilOneRunsOut<T extends { time: bigint }>(lists: T[][]): T[] {
  const taken: T[] = [];
  while (true) {
    const oldest = lists.reduce((best, list) => list[0].time < best[0].time ? list : best);
    taken.push(oldest.shift() as T);
    if (oldest.length === 0) return taken;
  }
}
