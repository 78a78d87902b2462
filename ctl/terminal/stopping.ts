import { stdoutClosed } from "./output.ts";

const SIGNAL_NUMBERS = { SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGTERM: 15 };

/** Catches these signals, and resolves with the exit code that a shell gives for the first. */
export function interruption(
  signals: readonly (keyof typeof SIGNAL_NUMBERS)[] = ["SIGINT", "SIGTERM"],
): Promise<number> {
  return new Promise((resolve) => {
    for (const name of signals) {
      Deno.addSignalListener(name, () => resolve(128 + SIGNAL_NUMBERS[name]));
    }
  });
}

/** Runs a stream. A signal or a closed pipe is its normal end, with exit code 0. */
export function untilStopped(stream: () => Promise<number>): Promise<number> {
  return Promise.race([Promise.race([interruption(), stdoutClosed]).then(() => 0), stream()]);
}
