import { AT, call, checked, Errno, lastErrno, O, SYS_STATX, tryCall } from "./system_calls.ts";

const STATX_BASIC_STATS = 0x7ff;
const STATX_BYTES = 256;
const STATX_AT = { attributes: 8, uid: 20, gid: 24, mode: 28, size: 40 };
const STATX_ATTRIBUTE = { immutable: 0x10, append: 0x20, mountRoot: 0x2000 };
const TYPES: Record<number, Status["type"]> = { 0o04: "directory", 0o10: "file", 0o12: "link" };
const [LOCK_EX, LOCK_NB] = [2, 4];
const CHUNK_BYTES = 768 * 1024;
const MAX_PATH_BYTES = 4096;
const ALWAYS = O.NOFOLLOW | O.CLOEXEC;

const statx = new Uint8Array(STATX_BYTES);
const view = new DataView(statx.buffer);

export interface Status {
  readonly type: "file" | "directory" | "link" | "special";
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  readonly size: number;
  /** By `chattr +i` or `+a`. */
  readonly isImmutable: boolean;
  /** Linux tells that from 5.8 on. */
  readonly isMountPoint: boolean;
}

/**
 * An open file, directory or link. It stays the same one whatever is renamed meanwhile, so what
 * was checked is what gets used. Its methods throw `SystemError`.
 */
export class Handle implements Disposable {
  readonly fd: number;

  /** As the constructor, but undefined if nothing has this name. An exception would cost too much. */
  static find(directory: Handle, name: string): Handle | undefined {
    const fd = tryCall("openat", directory.fd, name, O.PATH | ALWAYS, 0);
    return fd < 0 && lastErrno() === Errno.NOENT ? undefined : new Handle(checked(fd));
  }

  /** Never follows a link in the last place. By default it can only be inspected. */
  constructor(directory: Handle | undefined, name: string, flags?: number);
  constructor(fd: number);
  constructor(place: Handle | undefined | number, name = "", flags: number = O.PATH) {
    this.fd = typeof place === "number"
      ? place
      : call("openat", place?.fd ?? AT.FDCWD, name, flags | ALWAYS, 0o600);
  }

  /** A path that leads to this very file, for the calls that take no such descriptor. */
  get procPath(): string {
    return `/proc/self/fd/${this.fd}`;
  }

  status(): Status {
    call("syscall", SYS_STATX, this.fd, "", AT.EMPTY_PATH, STATX_BASIC_STATS, statx);
    const mode = view.getUint16(STATX_AT.mode, true);
    const attributes = view.getUint32(STATX_AT.attributes, true);
    return {
      type: TYPES[mode >> 12] ?? "special",
      mode: mode & 0o7777,
      uid: view.getUint32(STATX_AT.uid, true),
      gid: view.getUint32(STATX_AT.gid, true),
      size: Number(view.getBigUint64(STATX_AT.size, true)),
      isImmutable: (attributes & (STATX_ATTRIBUTE.immutable | STATX_ATTRIBUTE.append)) !== 0,
      isMountPoint: (attributes & STATX_ATTRIBUTE.mountRoot) !== 0,
    };
  }

  linkTarget(): string {
    const bytes = new Uint8Array(MAX_PATH_BYTES);
    const length = call("readlinkat", this.fd, "", bytes, bytes.length);
    return new TextDecoder().decode(bytes.subarray(0, length));
  }

  /** Up to `size` bytes. Each part is valid until the next one is asked for. */
  *chunks(size: number, offset = 0): Generator<Uint8Array> {
    const fd = call("openat", AT.FDCWD, this.procPath, O.RDONLY | O.NONBLOCK | O.CLOEXEC, 0);
    try {
      const buffer = new Uint8Array(Math.min(size, CHUNK_BYTES));
      while (size > 0) {
        const length = call("pread", fd, buffer, Math.min(size, buffer.length), offset);
        if (length === 0) return;
        [size, offset] = [size - length, offset + length];
        yield buffer.subarray(0, length);
      }
    } finally {
      call("close", fd);
    }
  }

  write(bytes: Uint8Array): void {
    while (bytes.length > 0) bytes = bytes.subarray(call("write", this.fd, bytes, bytes.length));
  }

  sync(): void {
    call("fsync", this.fd);
  }

  /** Takes a lock that lasts as long as this handle. @returns False if it cannot be had. */
  tryLock(): boolean {
    try {
      return call("flock", this.fd, LOCK_EX | LOCK_NB) === 0;
    } catch {
      return false;
    }
  }

  [Symbol.dispose](): void {
    call("close", this.fd);
  }
}
