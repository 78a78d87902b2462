import { deadline, ignoreTimeout } from "../../shared/async/deadline.ts";
import { startProgram } from "../../shared/os/program.ts";

const MAX_OUTPUT_LENGTH = 8192;
const MAX_LINES = 20;
/** A process that the script has left behind can keep its output open. */
const OUTPUT_WAIT_MS = 200;

/** Runs a script in `sh`. Gives its exit status, and the last lines of its output and its errors. */
export async function runShell(
  script: string,
  args: readonly string[] = [],
  signal?: AbortSignal,
): Promise<{ code: number; lines: string[] }> {
  const child = startProgram("sh", ["-c", `exec 2>&1\n${script}`, "sh", ...args], signal);
  let output = "";
  const reading = (async (): Promise<void> => {
    for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
      output = (output + text).slice(-MAX_OUTPUT_LENGTH);
    }
  })();
  const { code } = await child.status;
  await deadline(reading, { timeout: OUTPUT_WAIT_MS }).catch(ignoreTimeout);
  return { code, lines: output.split("\n").filter((line) => line !== "").slice(-MAX_LINES) };
}
