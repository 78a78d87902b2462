import { Backoff } from "../../async/backoff.ts";
import { ClosedError, ErrorName, hasErrorName } from "../../dbus/errors.ts";
import { CANCELLED_TEXT, OFFLINE_ERROR } from "../names.ts";
import { NotRunningError } from "./errors.ts";

/** Whether a call was sent and got no answer, so that it may have taken effect. */
export function isUnanswered(error: unknown): boolean {
  // This process's own connection to the bus does not come back.
  if (error instanceof ClosedError) return false;
  return hasErrorName(error, ErrorName.NoReply, ErrorName.Timeout) ||
    (hasErrorName(error, ErrorName.Failed) && error.message === CANCELLED_TEXT);
}

/** Whether a call has failed because the node or the controller is away, which may pass. */
export function isOutage(error: unknown): boolean {
  return isUnanswered(error) || error instanceof NotRunningError ||
    hasErrorName(error, OFFLINE_ERROR);
}

export interface Patience {
  /** How long an outage may last, in milliseconds. Without it there is no limit. */
  readonly patience?: number;
  readonly signal?: AbortSignal;
  /** Called with each failure that is waited out, and with none once that call has succeeded. */
  onOutage?(error: unknown): void;
}

/** Repeats `attempt` while it fails for an outage. @throws The last failure, if that lasts. */
export async function despiteOutage<T>(
  attempt: () => Promise<T>,
  { patience = Infinity, signal, onOutage }: Patience,
  mayPass: (error: unknown) => boolean = isOutage,
): Promise<T> {
  let end: number | undefined;
  const result = await new Backoff(50, 500).retry(attempt, (error) => {
    signal?.throwIfAborted();
    end ??= performance.now() + patience;
    if (!mayPass(error) || performance.now() > end) throw error;
    onOutage?.(error);
  });
  if (end !== undefined) onOutage?.(undefined);
  return result;
}
