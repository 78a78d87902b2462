// In which order a roll takes its nodes, and where it stops.
import { limiter } from "../../../shared/async/limiter.ts";
import { UserError } from "../../../shared/text/errors.ts";

/** Splits nodes into batches of `N` or `N%`, rounded down to at least one. @throws {UserError} */
export function splitIntoBatches<T>(nodes: readonly T[], size: string | undefined): T[][] {
  if (size === undefined) return [[...nodes]];
  const [, digits = "0", percent] = /^(\d+)(%?)$/.exec(size) ?? [];
  const number = Number(digits);
  if (number === 0 || (percent && number > 100)) {
    throw new UserError(`Cannot use --batch '${size}': expected a number of nodes, or 1% to 100%`);
  }
  const length = percent ? Math.max(1, Math.floor(nodes.length * number / 100)) : number;
  const batches: T[][] = [];
  for (let at = 0; at < nodes.length; at += length) batches.push(nodes.slice(at, at + length));
  return batches;
}

/** The same, but the nodes that `isLast` come after all others, one at a time. */
export function planBatches<T>(
  nodes: readonly T[],
  size: string | undefined,
  isLast: (node: T) => boolean,
): T[][] {
  return [
    ...splitIntoBatches(nodes.filter((node) => !isLast(node)), size),
    ...nodes.filter(isLast).map((node) => [node]),
  ].filter(({ length }) => length > 0);
}

/** What a roll needs of a node's task. */
export interface BatchTask {
  state: "untouched" | "working" | "finished";
  readonly ok: boolean;
  /** Lets it print. */
  release(): void;
  fail(error: unknown): void;
}

export interface BatchWork<Task> {
  readonly work: (task: Task) => Promise<void>;
  /** It may take long: results are printed as they come, and Ctrl-C says what is left. */
  readonly slow?: boolean;
  /** A larger batch is worked on in turns. */
  readonly nodesAtOnce?: number;
}

/** Finishes each batch that it begins, and begins none after a failure. */
export async function runBatches<Task extends BatchTask>(
  batches: Task[][],
  { work, slow, nodesAtOnce = Infinity }: BatchWork<Task>,
  stop: AbortSignal,
): Promise<void> {
  const inTurn = limiter(nodesAtOnce);
  for (const batch of batches) {
    const runs = batch.map((task) =>
      inTurn(async () => {
        if (stop.aborted) return;
        task.state = "working";
        if (slow) task.release();
        // Work that has been abandoned fails too, which is no news.
        await work(task).catch((error) => stop.aborted || task.fail(error));
        task.state = "finished";
      })
    );
    for (const [index, task] of batch.entries()) {
      task.release();
      await runs[index];
    }
    if (stop.aborted || !batch.every(({ ok }) => ok)) return;
  }
}
