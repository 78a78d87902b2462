import { deadline, ignoreTimeout } from "../../../shared/async/deadline.ts";

/** Takes the next items, in order of time, which may be none; `undefined` after the last. */
export type Source<T> = () => Promise<T[] | undefined>;

interface Reader<T> {
  readonly read: Source<T>;
  items: T[];
  /** Settles when the read under way has answered, or has been waited for long enough. */
  waiting?: Promise<unknown>;
  ended?: boolean;
}

/**
 * Merges sources by time, holding one read of each at most. With `maxWait`, a source that has been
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
    // A source's next items are no older than its last. So every item up to the earliest of those
    // last ones can be passed on.
    const horizon = ready.map(({ items }) => items[items.length - 1].time)
      .reduce((earliest, time) => time < earliest ? time : earliest);
    yield ready
      .flatMap(({ items }) => items.splice(0, items.findLastIndex((i) => i.time <= horizon) + 1))
      .sort((a, b) => Number(a.time - b.time));
  }
}
