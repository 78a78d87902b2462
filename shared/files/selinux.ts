import { bindLibc } from "../os/libc.ts";
import type { Handle } from "./handle.ts";
import { checked, cString, Errno, unless } from "./system_calls.ts";

const S_IF = { file: 0o100000, directory: 0o040000, link: 0o120000 };

const FUNCTIONS = {
  is_selinux_enabled: { parameters: [], result: "i32" },
  matchpathcon: { parameters: ["buffer", "u32", "buffer"], result: "i32" },
  matchpathcon_fini: { parameters: [], result: "void" },
  setfilecon: { parameters: ["buffer", "usize"], result: "i32" },
  freecon: { parameters: ["usize"], result: "void" },
} as const;

/** Any system with SELinux has this library, since systemd needs it there. */
function bindSelinux(): Deno.DynamicLibrary<typeof FUNCTIONS>["symbols"] | undefined {
  try {
    const symbols = bindLibc(FUNCTIONS, "libselinux.so.1");
    return symbols.is_selinux_enabled() > 0 ? symbols : undefined;
  } catch {
    return undefined;
  }
}
const selinux = bindSelinux();

/** Gives a file the label that the policy has for `path`. @throws {SystemError} */
export function label(file: Handle, path: string, type: keyof typeof S_IF): void {
  const context = new BigUint64Array(1);
  // The policy has no label for some places, such as /tmp. The inherited one stays then.
  if (!selinux || selinux.matchpathcon(cString(path), S_IF[type], context) < 0) return;
  try {
    unless([Errno.NOTSUP], () => checked(selinux.setfilecon(cString(file.procPath), context[0])));
  } finally {
    selinux.freecon(context[0]);
  }
}

/** For after a change of the policy, which is otherwise read only once. */
export function rereadLabels(): void {
  selinux?.matchpathcon_fini();
}
