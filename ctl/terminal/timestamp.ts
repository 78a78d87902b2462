import { bindLibc } from "../../shared/os/libc.ts";

const TM_BYTES = 64;

// `Intl` knows most time zones only by their offset, where systemd prints `CET`.
const FUNCTIONS = {
  localtime_r: { parameters: ["buffer", "buffer"], result: "usize" },
  strftime: { parameters: ["buffer", "usize", "buffer", "buffer"], result: "i32" },
} as const;

let libc: Deno.DynamicLibrary<typeof FUNCTIONS>["symbols"] | undefined;

/** Microseconds since 1970, as systemd writes them: `Fri 2026-12-18 20:44:46 CET`. */
export function formatTimestamp(microseconds: bigint): string {
  libc ??= bindLibc(FUNCTIONS);
  const [fields, text] = [new Int32Array(TM_BYTES / 4), new Uint8Array(128)];
  libc.localtime_r(BigInt64Array.of(microseconds / 1_000_000n), fields);
  const format = new TextEncoder().encode("%a %F %T %Z\0");
  const length = libc.strftime(text, BigInt(text.length), format, fields);
  return new TextDecoder().decode(text.subarray(0, length));
}
