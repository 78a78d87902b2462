/** The launcher sets `BLUECHI_JIT` to one of these keys. */
const REASONS = new Map([
  ["no", "BLUECHI_JIT=no is set"],
  ["denied-by-selinux", "SELinux denies it execmem"],
  ["denied", "it may not make memory executable, as under MemoryDenyWriteExecute="],
  ["data-limit", "LimitDATA= is under 1 GiB"],
  ["no-overcommit", "vm.overcommit_memory is 2"],
]);

/** Why V8 only interprets this process's code. Empty if it compiles it. */
export const NO_JIT_REASON: string = "WebAssembly" in globalThis
  ? ""
  : REASONS.get(Deno.env.get("BLUECHI_JIT") ?? "") ?? "V8 was started with --jitless";
