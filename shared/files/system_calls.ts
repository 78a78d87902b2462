// What writing other programs' files takes, and Deno lacks or allows only to an unconfined program.
import { bindErrno, bindLibc } from "../os/libc.ts";

const W_OK = 2;
const S_IF = { file: 0o100000, directory: 0o040000, link: 0o120000 };

const libc = bindLibc({
  access: { parameters: ["buffer", "i32"], result: "i32" },
  symlink: { parameters: ["buffer", "buffer"], result: "i32" },
  strerror: { parameters: ["i32"], result: "pointer" },
});
const errno = bindErrno();

const SELINUX_FUNCTIONS = {
  is_selinux_enabled: { parameters: [], result: "i32" },
  matchpathcon: { parameters: ["buffer", "u32", "buffer"], result: "i32" },
  matchpathcon_fini: { parameters: [], result: "void" },
  lsetfilecon: { parameters: ["buffer", "usize"], result: "i32" },
  freecon: { parameters: ["usize"], result: "void" },
} as const;

/** Any system with SELinux has this library, since systemd needs it there. */
function bindSelinux(): Deno.DynamicLibrary<typeof SELINUX_FUNCTIONS>["symbols"] | undefined {
  try {
    const symbols = bindLibc(SELINUX_FUNCTIONS, "libselinux.so.1");
    return symbols.is_selinux_enabled() > 0 ? symbols : undefined;
  } catch {
    return undefined;
  }
}
const selinux = bindSelinux();

function text(value: string): Uint8Array<ArrayBuffer> {
  return new TextEncoder().encode(`${value}\0`);
}

function check(result: number): void {
  if (result < 0) throw new Error(Deno.UnsafePointerView.getCString(libc.strerror(errno[0])!));
}

/** @throws {Error} If nothing can be made in this directory. */
export function checkWritable(directory: string): void {
  check(libc.access(text(directory), W_OK));
}

/** @throws {Error} */
export function makeLink(target: string, path: string): void {
  check(libc.symlink(text(target), text(path)));
}

/** Gives the file at `path` the SELinux label that the policy has for `finalPath`. @throws {Error} */
export function label(path: string, finalPath: string, type: keyof typeof S_IF): void {
  const context = new BigUint64Array(1);
  // The policy has no label for some places, such as /tmp. The inherited one stays then.
  if (!selinux || selinux.matchpathcon(text(finalPath), S_IF[type], context) < 0) return;
  try {
    check(selinux.lsetfilecon(text(path), context[0]));
  } catch (error) {
    if (!/not supported/.test(String(error))) throw error;
  } finally {
    selinux.freecon(context[0]);
  }
}

/** For after a change of the policy, which is otherwise read only once. */
export function rereadLabels(): void {
  selinux?.matchpathcon_fini();
}
