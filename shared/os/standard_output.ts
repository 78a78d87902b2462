// Writes that neither block the event loop nor wait for a thread without need. `Deno.stdout` would
// also cut each in two at its last newline, which costs a helper's frame a round trip.
import { bindLibc } from "./libc.ts";

type Bytes = Uint8Array<ArrayBuffer>;

const STDOUT = 1;
const POLLOUT = 0x4;
/** A pipe that is writable takes this much without blocking. */
const PIPE_BUF = 4096;

const WRITE = { parameters: ["i32", "buffer", "u32"], result: "i32" } as const;
const libc = bindLibc({
  poll: { parameters: ["buffer", "u32", "i32"], result: "i32" },
  write: WRITE,
  writeInThread: { ...WRITE, name: "write", nonblocking: true },
});

/** Whether a short write would return at once. */
export function isStdoutWritable(): boolean {
  return libc.poll(Int32Array.of(STDOUT, POLLOUT), 1, 0) > 0;
}

/** @returns False if nobody reads it any more. */
export async function writeToStdout(bytes: Uint8Array): Promise<boolean> {
  while (bytes.length > 0) {
    const isQuick = bytes.length <= PIPE_BUF && isStdoutWritable();
    const count = isQuick
      ? libc.write(STDOUT, bytes as Bytes, bytes.length)
      : await libc.writeInThread(STDOUT, bytes as Bytes, bytes.length);
    if (count < 0) return false;
    bytes = bytes.subarray(count);
  }
  return true;
}
