import { deadline, type DeadlineOptions } from "../async/deadline.ts";
import { TimeoutError } from "./errors.ts";

/** `deadline`, for a wait that stands for a call. @throws {TimeoutError} As a call would. */
export function callDeadline<T>(work: Promise<T>, options: DeadlineOptions = {}): Promise<T> {
  return deadline(work, { timeoutError: () => new TimeoutError(), ...options });
}
