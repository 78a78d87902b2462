// All that `bluechi ctl` prints passes through here: unbuffered, and quiet about a closed pipe.
import { printable } from "../../shared/text/printable.ts";

type Sink = typeof Deno.stdout;

const ERASE_LINE = "\r\x1b[K";
const encoder = new TextEncoder();
const closed = Promise.withResolvers<void>();
let progress = "";

/** Resolves once nobody reads stdout. Later output is dropped, so that a change is still finished. */
export const stdoutClosed: Promise<void> = closed.promise;

function send(sink: Sink, text: string | Uint8Array): void {
  for (let bytes = typeof text === "string" ? encoder.encode(text) : text; bytes.length > 0;) {
    try {
      bytes = bytes.subarray(sink.writeSync(bytes));
    } catch (error) {
      if (error instanceof Deno.errors.WouldBlock) {
        // Another process has made the descriptor non-blocking, and the reader is behind.
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
        continue;
      }
      if (sink === Deno.stderr) return;
      if (error instanceof Deno.errors.BrokenPipe) return closed.resolve();
      throw error;
    }
  }
}

function sendAboveProgress(sink: Sink, text: string | Uint8Array): void {
  if (progress !== "") send(Deno.stderr, ERASE_LINE);
  send(sink, text);
  if (progress !== "") send(Deno.stderr, progress);
}

/** Writes to stdout. Foreign text must have been through `printable`. */
export function write(text: string | Uint8Array): void {
  sendAboveProgress(Deno.stdout, text);
}

export function print(lines: string | readonly string[]): void {
  write([lines].flat().map((line) => `${line}\n`).join(""));
}

export function writeToStderr(text: string | Uint8Array): void {
  sendAboveProgress(Deno.stderr, text);
}

export function printToStderr(line: string): void {
  writeToStderr(`${line}\n`);
}

/** Replaces the line that stays below all other output. An empty one removes it. */
export function showProgress(line: string): void {
  if (line !== progress) send(Deno.stderr, ERASE_LINE + line);
  progress = line;
}

/** `printable` for running text, where a tab is harmless. */
export function printableText(text: string): string {
  return text.split("\t").map(printable).join("\t");
}

/** One line of JSON. 64-bit integers become decimal strings: most readers would round a number. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, (_key, item) => typeof item === "bigint" ? String(item) : item)
    .replace(/[^ -~]/gu, (character) => {
      if (printable(character) === character) return character;
      return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
    });
}

export function printJson(value: unknown): void {
  print(toJson(value));
}
