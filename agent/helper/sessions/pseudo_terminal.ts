import type { WindowSize } from "../../../shared/helper/protocol.ts";
import { bindErrno, bindLibc } from "../../../shared/os/libc.ts";
import { UserError } from "../../../shared/text/errors.ts";

type Bytes = Uint8Array<ArrayBuffer>;

// The same on x86-64 and arm64.
const O_RDWR_NOCTTY_NONBLOCK_CLOEXEC = 0o2004402;
const TIOCSWINSZ = 0x5414n;
const POLL_EVENTS = { readable: 0x1, writable: 0x4 };

const libc = bindLibc({
  posix_openpt: { parameters: ["i32"], result: "i32" },
  unlockpt: { parameters: ["i32"], result: "i32" },
  ptsname_r: { parameters: ["i32", "buffer", "usize"], result: "i32" },
  open: { parameters: ["buffer", "i32", "u32"], result: "i32" },
  ioctl: { parameters: ["i32", "usize", "buffer"], result: "i32" },
  read: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  write: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  poll: { parameters: ["buffer", "u32", "i32"], result: "i32", nonblocking: true },
});
const errno = bindErrno();

/** The master side of a pseudo-terminal. It lasts as long as this process, whose end hangs it up. */
export class PseudoTerminal {
  /** That of the other side, as in `/dev/pts/3`. */
  readonly path: string;
  readonly #fd: number;

  /** @throws {UserError} */
  constructor(size: WindowSize) {
    const name = new Uint8Array(64);
    this.#fd = libc.posix_openpt(O_RDWR_NOCTTY_NONBLOCK_CLOEXEC);
    // The other side is held open too. Reads would fail while no program has it open.
    if (
      this.#fd < 0 || libc.unlockpt(this.#fd) !== 0 ||
      libc.ptsname_r(this.#fd, name, BigInt(name.length)) !== 0 ||
      libc.open(name, O_RDWR_NOCTTY_NONBLOCK_CLOEXEC, 0) < 0
    ) {
      throw new UserError(
        `cannot open a terminal (error ${errno[0]}): is /dev/pts mounted, and not full?`,
      );
    }
    this.path = new TextDecoder().decode(name.subarray(0, name.indexOf(0)));
    this.resize(size);
  }

  /** The kernel tells the program in the foreground. */
  resize({ rows, columns }: WindowSize): void {
    libc.ioctl(this.#fd, TIOCSWINSZ, Uint16Array.of(rows, columns, 0, 0));
  }

  /** What programs have written so far, as far as `buffer` has room. */
  readWaiting(buffer: Bytes): Bytes {
    let length = 0;
    for (let count = 1; count > 0 && length < buffer.length; length += Math.max(count, 0)) {
      count = libc.read(this.#fd, buffer.subarray(length), buffer.length - length);
    }
    return buffer.subarray(0, length);
  }

  /** Types some of the bytes, and returns how many. */
  async write(bytes: Uint8Array): Promise<number> {
    const count = libc.write(this.#fd, bytes as Bytes, bytes.length);
    if (count <= 0) await this.until("writable");
    return Math.max(count, 0);
  }

  async until(readiness: keyof typeof POLL_EVENTS): Promise<void> {
    await libc.poll(Int32Array.of(this.#fd, POLL_EVENTS[readiness]), 1, -1);
  }
}
