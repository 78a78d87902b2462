// Deno answers SIGUSR1 by opening its debugger on a port of localhost, where any local user can
// then run code as this process's user. No flag turns that off.
import { bindLibc } from "./libc.ts";

const SIGUSR1 = 10;
const SIG_IGN = 1n;

/** Makes the kernel discard SIGUSR1. This is for when the launcher could not block it. */
export function ignoreDebugSignal(): void {
  // Deno installs its handler for the first listener only. Being that listener keeps it from
  // installing the handler later, over what is set below.
  Deno.addSignalListener("SIGUSR1", () => {});
  const libc = bindLibc({
    signal: { parameters: ["i32", "usize"], result: "usize" },
  });
  libc.signal(SIGUSR1, SIG_IGN);
}
