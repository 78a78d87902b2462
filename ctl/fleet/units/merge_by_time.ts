import { deadline, ignoreTimeout } from "../../../shared/async/deadline.ts";

/** Takes the next items, in order of time, which may be none; `undefined` after the last. */
export type Source<T> = () => Promise<T[] | undefined>;

interface Lane<T> {
  readonly read: Source<T>;
  items: T[];
  /** Settles when the read under way has answered, or has been waited for long enough. */
  patience?: Promise<unknown>;
  ended?: boolean;
}

/**
 * Merges sources by time, holding one read of each at most. With `patience`, a source that has been
 * silent for so many milliseconds no longer holds back the others. Sources must not reject.
 */
export async function* mergeByTime<T extends { time: bigint }>(
  sources: readonly Source<T>[],
  patience?: number,
): AsyncGenerator<T[]> {
  let lanes: Lane<T>[] = sources.map((read) => ({ read, items: [] }));
  let onAnswer = (): void => {};
  const fill = async (lane: Lane<T>): Promise<void> => {
    let items = await lane.read();
    while (items?.length === 0) items = await lane.read();
    Object.assign(lane, { items: items ?? [], ended: items === undefined, patience: undefined });
    onAnswer();
  };
  const isIdle = (lane: Lane<T>): boolean => lane.items.length === 0 && !lane.patience;

  while ((lanes = lanes.filter(({ ended }) => !ended)).length > 0) {
    const answered = new Promise<void>((resolve) => onAnswer = resolve);
    for (const lane of lanes.filter(isIdle)) {
      lane.patience = deadline(fill(lane), { timeout: patience }).catch(ignoreTimeout);
    }
    await Promise.all(lanes.map((lane) => lane.patience));
    const ready = lanes.filter(({ items }) => items.length > 0);
    if (ready.length === 0) {
      await answered;
      continue;
    }
    // What a lane reads next is no older than its last item, so all up to the earliest such is safe.
    const horizon = ready.map(({ items }) => items[items.length - 1].time)
      .reduce((earliest, time) => time < earliest ? time : earliest);
    yield ready
      .flatMap(({ items }) => items.splice(0, items.findLastIndex((i) => i.time <= horizon) + 1))
      .sort((a, b) => Number(a.time - b.time));
  }
}
