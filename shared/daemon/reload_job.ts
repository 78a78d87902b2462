// The daemon's half of `bluechi-reload`, through which `systemctl reload` learns the outcome. That
// script writes a token, sends SIGHUP, and waits for an answer that begins with its token.
import { printable } from "../text/printable.ts";
import { openRuntimeFile } from "./runtime_files.ts";

const MAX_TOKEN_BYTES = 32;

// Opened while the module loads, since a sandboxed daemon no longer can.
const request = openRuntimeFile("reload-request");
const answer = openRuntimeFile("reload-answer");

/**
 * Call this before the files are read, so that the answer is never for a later request.
 * @returns The function that answers: with nothing for success, or with the cause of a failure.
 */
export function beginReloadJob(): (failure?: string) => void {
  if (request === undefined || answer === undefined) return () => {};
  const bytes = new Uint8Array(MAX_TOKEN_BYTES);
  request.seekSync(0, Deno.SeekMode.Start);
  const token = new TextDecoder().decode(bytes.subarray(0, request.readSync(bytes) ?? 0)).trim();

  return (failure) => {
    const outcome = failure === undefined ? "done" : `failed ${printable(failure)}`;
    try {
      answer.truncateSync();
      answer.seekSync(0, Deno.SeekMode.Start);
      answer.writeSync(new TextEncoder().encode(`${token} ${outcome}\n`));
    } catch {
      // /run is full. The script says that it has no answer.
    }
  };
}
