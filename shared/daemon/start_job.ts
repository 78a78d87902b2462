// The daemon's half of `bluechi-await-start`, which keeps `systemctl start` waiting for it.
// `Type=notify` would be simpler, but then `systemctl start` would fail on a bad config. With
// BlueChi's `Type=simple` and our releases it succeeds and the unit fails, and scripts rely on that.
import { poll } from "../async/poll.ts";
import { bindLibc } from "../os/libc.ts";
import { openRuntimeFile, runtimePath } from "./runtime_files.ts";

const POLL_MS = 2;
/** The longest wait for that script to exit, in case a drop-in has removed it from the unit. */
const WAITER_DEADLINE_MS = 2000;

// Opened while the module loads, since a sandboxed daemon no longer can.
let marker = openRuntimeFile("started");

/** Lets `systemctl start` return. Does nothing outside the units. */
export function finishStartJob(): void {
  // Growing a file takes no space, so this works on a full /run.
  marker?.truncateSync(1);
  marker?.close();
  marker = undefined;
}

/**
 * Finishes the start job, and returns once systemd has seen it succeed. A daemon that exited
 * earlier would fail the job. Scripts expect the job to succeed, and the unit to fail just after.
 */
export async function outliveStartJob(): Promise<void> {
  if (marker === undefined) return;
  finishStartJob();
  const libc = bindLibc({ kill: { parameters: ["i32", "i32"], result: "i32" } });
  await poll(async () => {
    const waiter = Number(await Deno.readTextFile(runtimePath("waiter")).catch(() => ""));
    // systemd reaps a process after it has acted on the exit. Until then, signal 0 still finds it.
    return waiter > 0 && libc.kill(waiter, 0) !== 0;
  }, { interval: POLL_MS, timeout: WAITER_DEADLINE_MS });
}
