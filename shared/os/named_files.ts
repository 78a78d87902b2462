// A `-c` file or a TLS key can lie anywhere, even beside /etc/shadow, and Deno cannot be granted a
// single path at run time. So a sandboxed daemon reads the few files that its configuration names
// through libc, by way of this module alone.
import { bindErrno, bindLibc } from "./libc.ts";

const O_RDONLY_CLOEXEC = 0o2000000;
const CHUNK_BYTES = 64 * 1024;
const CAUSES: Record<number, string> = {
  2: "No such file or directory",
  13: "Permission denied",
  21: "Is a directory",
};

let readIfNamed: ((path: string) => Uint8Array | undefined) | undefined;

/** Reads a file that the configuration names. @throws {Error} As `Deno.readFileSync` does. */
export function readNamedFile(path: string): Uint8Array {
  return readIfNamed?.(path) ?? Deno.readFileSync(path);
}

/**
 * Returns the function that sets which files stay readable. Calling this needs the `ffi`
 * permission, so no code inside the sandbox can get another such function.
 */
export function keepFilesReadable(): (paths: readonly string[]) => void {
  const libc = bindLibc({
    open: { parameters: ["buffer", "i32"], result: "i32" },
    read: { parameters: ["i32", "buffer", "usize"], result: "i32" },
    close: { parameters: ["i32"], result: "i32" },
  });
  const errno = bindErrno();
  const check = (result: number): number => {
    if (result >= 0) return result;
    throw new Error(CAUSES[errno[0]] ?? `System error ${errno[0]}`);
  };
  let named: readonly string[] = [];

  readIfNamed = (path) => {
    if (!named.includes(path)) return undefined;
    const file = check(libc.open(new TextEncoder().encode(`${path}\0`), O_RDONLY_CLOEXEC));
    try {
      for (let bytes = new Uint8Array(CHUNK_BYTES), length = 0;;) {
        const count = check(libc.read(file, bytes.subarray(length), BigInt(bytes.length - length)));
        if (count === 0) return bytes.subarray(0, length);
        length += count;
        if (length === bytes.length) bytes = new Uint8Array(bytes.buffer.transfer(2 * length));
      }
    } finally {
      libc.close(file);
    }
  };
  return (paths) => void (named = [...paths]);
}
