import { stdoutClosed } from "./output.ts";

const SIGNAL_NUMBERS = { SIGINT: 2, SIGTERM: 15 };

/** Catches SIGINT and SIGTERM, and resolves with the exit code that a shell gives for the first. */
export function interruption(): Promise<number> {
  return new Promise((resolve) => {
    for (const name of ["SIGINT", "SIGTERM"] as const) {
      Deno.addSignalListener(name, () => resolve(128 + SIGNAL_NUMBERS[name]));
    }
  });
}

/** Runs a stream. A signal or a closed pipe is its normal end, with exit code 0. */
export function untilStopped(stream: () => Promise<number>): Promise<number> {
  return Promise.race([Promise.race([interruption(), stdoutClosed]).then(() => 0), stream()]);
}
