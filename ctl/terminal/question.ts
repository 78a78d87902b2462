import { writeToStderr } from "./output.ts";

/** Whether a person is there to see a question and to answer it. */
export function canAsk(): boolean {
  return Deno.stdin.isTerminal() && Deno.stderr.isTerminal();
}

/** Anything but a yes is a no. */
export function askYesOrNo(question: string): boolean {
  writeToStderr(`${question} [y/N] `);
  const line = new Uint8Array(256);
  const length = Deno.stdin.readSync(line) ?? 0;
  return /^y(es)?$/i.test(new TextDecoder().decode(line.subarray(0, length)).trim());
}
