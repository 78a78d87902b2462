import { setTimer } from "../async/timers.ts";
import { bindLibc } from "../os/libc.ts";

/** By then the runtime has let go of what it used to read and compile the code. */
const DELAY_MS = 2000;

const libc = bindLibc({ malloc_trim: { parameters: ["usize"], result: "i32" } });

/** glibc would keep the megabytes that a start has freed. */
export function trimHeapSoon(): void {
  setTimer(() => libc.malloc_trim(0n), DELAY_MS).unref();
}
