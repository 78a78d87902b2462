// The system calls on a command's pipes that Deno lacks. None blocks, and none reaches a file
// outside the commands' directory.
import { bindErrno, bindLibc, EAGAIN } from "../../shared/os/libc.ts";

type Bytes = Uint8Array<ArrayBuffer>;

// The same on x86-64 and arm64.
const O_RDWR = 0o2;
const O_CREAT = 0o100;
const O_NONBLOCK_CLOEXEC = 0o2004000;
const F_SETPIPE_SZ = 1031;
const SPLICE_F_NONBLOCK = 2;
const FALLOC_FL_KEEP_SIZE_PUNCH_HOLE = 3;
const SEEK_END = 2;
const EPOLL_CLOEXEC = 0o2000000;
const EPOLL_CTL = { add: 1, remove: 2 };
const EPOLL_EVENTS = { readable: 0x001, writable: 0x004 };
const EPOLLET = 1 << 31;
/** `struct epoll_event` is packed on x86-64 alone. In units of 32 bits. */
const [EVENT_WORDS, DATA_WORD] = Deno.build.arch === "x86_64" ? [3, 1] : [4, 2];
const EVENTS_AT_ONCE = 64;

const CAUSES: Record<number, string> = {
  13: "Permission denied",
  24: "Too many open files",
  28: "No space left on device",
};

const libc = bindLibc({
  mkfifo: { parameters: ["buffer", "u32"], result: "i32" },
  open: { parameters: ["buffer", "i32", "u32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  fcntl: { parameters: ["i32", "i32", "i32"], result: "i32" },
  write: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  pread: { parameters: ["i32", "buffer", "u32", "i64"], result: "i32" },
  lseek: { parameters: ["i32", "i64", "i32"], result: "i64" },
  ftruncate: { parameters: ["i32", "i64"], result: "i32" },
  fallocate: { parameters: ["i32", "i32", "i64", "i64"], result: "i32" },
  splice: { parameters: ["i32", "usize", "i32", "buffer", "u32", "u32"], result: "i32" },
  epoll_create1: { parameters: ["i32"], result: "i32" },
  epoll_ctl: { parameters: ["i32", "i32", "i32", "buffer"], result: "i32" },
  epoll_wait: { parameters: ["i32", "buffer", "i32", "i32"], result: "i32", nonblocking: true },
});
const errno = bindErrno();

// Taken while the module loads, since a sandboxed daemon can no longer ask.
const RUNTIME_ROOT = (Deno.uid() !== 0 && Deno.env.get("XDG_RUNTIME_DIR")) || "/run";
/** It has a directory for each command. The number is that of their layout. */
export const COMMANDS_DIRECTORY = `${RUNTIME_ROOT}/bluechi-agent/commands-1`;

/** A call that would block has moved no bytes. @throws {Error} For any other failure. */
function checked(result: number): number {
  if (result >= 0 || errno[0] === EAGAIN) return Math.max(result, 0);
  throw new Error(`${CAUSES[errno[0]] ?? `System error ${errno[0]}`} in ${COMMANDS_DIRECTORY}`);
}

function pathOf(unit: string, name: string): Bytes {
  if (!/^\w[\w.-]*\/\w[\w.-]*$/.test(`${unit}/${name}`)) throw new RangeError("Invalid file name");
  return new TextEncoder().encode(`${COMMANDS_DIRECTORY}/${unit}/${name}\0`);
}

const listeners = new Map<number, () => void>();
let epoll: number | undefined;
let isPolling = false;

/** One thread waits for all pipes. Deno would block a thread for each, and could not cancel it. */
async function poll(epoll: number): Promise<void> {
  isPolling = true;
  const events = new Int32Array(EVENTS_AT_ONCE * EVENT_WORDS);
  while (listeners.size > 0) {
    const count = await libc.epoll_wait(epoll, events, EVENTS_AT_ONCE, -1);
    for (let index = 0; index < count; index++) {
      listeners.get(events[index * EVENT_WORDS + DATA_WORD])?.();
    }
  }
  isPolling = false;
}

/** An open pipe or file of one command. Each method throws if its system call fails. */
export class Descriptor implements Disposable {
  #fd: number;

  static makePipe(unit: string, name: string): void {
    checked(libc.mkfifo(pathOf(unit, name), 0o600));
  }

  /** Opening both ends of a pipe never blocks, and keeps what is in it. */
  constructor(unit: string, name: string, kind: "pipe" | "file") {
    const mode = kind === "file" ? O_RDWR | O_CREAT : O_RDWR;
    this.#fd = checked(libc.open(pathOf(unit, name), mode | O_NONBLOCK_CLOEXEC, 0o600));
  }

  get size(): number {
    return Number(libc.lseek(this.#fd, 0n, SEEK_END));
  }

  set size(size: number) {
    checked(libc.ftruncate(this.#fd, BigInt(size)));
  }

  /** The kernel may refuse, which costs only speed. */
  growPipe(bytes: number): void {
    libc.fcntl(this.#fd, F_SETPIPE_SZ, bytes);
  }

  /** Returns how many bytes there was room for. */
  write(bytes: Uint8Array): number {
    return bytes.length === 0 ? 0 : checked(libc.write(this.#fd, bytes as Bytes, bytes.length));
  }

  readAt(offset: number, into: Bytes): Bytes {
    if (into.length === 0) return into;
    return into.subarray(0, checked(libc.pread(this.#fd, into, into.length, BigInt(offset))));
  }

  /** Moves bytes from this pipe into a file. No crash can lose them on the way. */
  moveTo(file: Descriptor, offset: number, limit: number): number {
    const at = BigInt64Array.of(BigInt(offset));
    return checked(libc.splice(this.#fd, 0n, file.#fd, at, limit, SPLICE_F_NONBLOCK));
  }

  /** Frees the memory of a file's beginning. Its size and its offsets stay. */
  discardUpTo(offset: number): void {
    libc.fallocate(this.#fd, FALLOC_FL_KEEP_SIZE_PUNCH_HOLE, 0n, BigInt(offset));
  }

  /** Calls `listener` each time that a pipe becomes ready, until it is closed. */
  watch(readiness: keyof typeof EPOLL_EVENTS, listener: () => void): void {
    const event = new Int32Array(EVENT_WORDS);
    [event[0], event[DATA_WORD]] = [EPOLL_EVENTS[readiness] | EPOLLET, this.#fd];
    epoll ??= checked(libc.epoll_create1(EPOLL_CLOEXEC));
    checked(libc.epoll_ctl(epoll, EPOLL_CTL.add, this.#fd, event));
    listeners.set(this.#fd, listener);
    if (!isPolling) poll(epoll);
  }

  [Symbol.dispose](): void {
    if (this.#fd < 0) return;
    if (listeners.delete(this.#fd)) {
      libc.epoll_ctl(epoll as number, EPOLL_CTL.remove, this.#fd, null);
    }
    libc.close(this.#fd);
    this.#fd = -1;
  }
}
