// The calls that work relative to an open directory, and those for extended attributes. Deno has
// neither. They are not subject to Deno's permissions.
import { bindErrno, bindLibc } from "../os/libc.ts";

const isArm = Deno.build.arch === "aarch64";

export const O = {
  RDONLY: 0,
  WRONLY: 1,
  CREAT: 0o100,
  EXCL: 0o200,
  NONBLOCK: 0o4000,
  DIRECTORY: isArm ? 0o40000 : 0o200000,
  NOFOLLOW: isArm ? 0o100000 : 0o400000,
  CLOEXEC: 0o2000000,
  PATH: 0o10000000,
};
export const AT = { FDCWD: -100, REMOVEDIR: 0x200, EMPTY_PATH: 0x1000 };
export const W_OK = 2;
export const Errno = { NOENT: 2, NOTDIR: 20, ROFS: 30, NODATA: 61, NOTSUP: 95 };

/** glibc has a function for it only from 2.28. */
export const SYS_STATX = isArm ? 291 : 332;

const TEXT_BYTES = 1024;

const FUNCTIONS = {
  access: ["buffer", "i32"],
  close: ["i32"],
  fchmod: ["i32", "u32"],
  fchownat: ["i32", "buffer", "u32", "u32", "i32"],
  flock: ["i32", "i32"],
  fsync: ["i32"],
  linkat: ["i32", "buffer", "i32", "buffer", "i32"],
  mkdirat: ["i32", "buffer", "u32"],
  openat: ["i32", "buffer", "i32", "u32"],
  pread: ["i32", "buffer", "usize", "i64"],
  readlinkat: ["i32", "buffer", "buffer", "usize"],
  renameat: ["i32", "buffer", "i32", "buffer"],
  symlinkat: ["buffer", "i32", "buffer"],
  syscall: ["i64", "i64", "buffer", "i64", "i64", "buffer"],
  unlinkat: ["i32", "buffer", "i32"],
  write: ["i32", "buffer", "usize"],
  getxattr: ["buffer", "buffer", "buffer", "usize"],
  listxattr: ["buffer", "buffer", "usize"],
  removexattr: ["buffer", "buffer"],
  setxattr: ["buffer", "buffer", "buffer", "usize", "i32"],
} as const;

type Argument = number | string | Uint8Array;

const libc = bindLibc(
  Object.fromEntries(
    Object.entries(FUNCTIONS).map(([name, parameters]) => [name, { parameters, result: "i32" }]),
  ),
) as unknown as Record<keyof typeof FUNCTIONS, (...args: (number | Uint8Array)[]) => number>;
const { strerror } = bindLibc({ strerror: { parameters: ["i32"], result: "pointer" } });
const errno = bindErrno();
const encoder = new TextEncoder();

export class SystemError extends Error {
  override name = "SystemError";
  readonly errno: number;

  constructor(number: number) {
    super(Deno.UnsafePointerView.getCString(strerror(number)!));
    this.errno = number;
  }
}

export function hasErrno(error: unknown, ...numbers: number[]): boolean {
  return error instanceof SystemError && numbers.includes(error.errno);
}

export function cString(text: string): Uint8Array<ArrayBuffer> {
  return encoder.encode(`${text}\0`);
}

/** @throws {SystemError} If the result of the call that was just made is negative. */
export function checked(result: number): number {
  if (result < 0) throw new SystemError(errno[0]);
  return result;
}

export function lastErrno(): number {
  return errno[0];
}

/** Allocating a buffer would cost more than most of the calls. One for each place in a call's list. */
const textBuffers = Array.from({ length: 4 }, () => new Uint8Array(TEXT_BYTES));

function toNative(argument: Argument, at: number): number | Uint8Array {
  if (typeof argument !== "string") return argument;
  // A character takes up to three bytes.
  if (3 * argument.length >= TEXT_BYTES) return cString(argument);
  const buffer = textBuffers[at];
  buffer[encoder.encodeInto(argument, buffer).written] = 0;
  return buffer;
}

/** Negative if it has failed. */
export function tryCall(name: keyof typeof FUNCTIONS, ...args: Argument[]): number {
  return libc[name](...args.map(toNative));
}

/** @throws {SystemError} */
export function call(name: keyof typeof FUNCTIONS, ...args: Argument[]): number {
  return checked(tryCall(name, ...args));
}

/** Gives undefined in place of these errors. */
export function unless<T>(errnos: number[], action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (hasErrno(error, ...errnos)) return undefined;
    throw error;
  }
}
