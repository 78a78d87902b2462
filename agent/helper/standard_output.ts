// `Deno.stdout` cuts each write in two at its last newline. The agent would then send a frame's
// header and its bytes in two replies, which costs a round trip.
import { bindLibc } from "../../shared/os/libc.ts";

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

/** @returns False if nobody reads it any more. */
export async function writeToStdout(bytes: Uint8Array): Promise<boolean> {
  while (bytes.length > 0) {
    const isQuick = bytes.length <= PIPE_BUF && libc.poll(Int32Array.of(STDOUT, POLLOUT), 1, 0) > 0;
    const count = isQuick
      ? libc.write(STDOUT, bytes as Bytes, bytes.length)
      : await libc.writeInThread(STDOUT, bytes as Bytes, bytes.length);
    if (count < 0) return false;
    bytes = bytes.subarray(count);
  }
  return true;
}
