// The sd_notify protocol. Outside systemd, which is a normal place to run, these do nothing.
import { setRepeatingTimer, setTimer } from "../async/timers.ts";
import { printable } from "../text/printable.ts";
import { datagramSender } from "./datagram.ts";

// Taken while the module loads, since a sandboxed daemon can no longer ask.
const socketPath = Deno.env.get("NOTIFY_SOCKET");
const send = socketPath ? datagramSender(socketPath) : undefined;
const watchdogMs = Number(Deno.env.get("WATCHDOG_USEC")) / 1000;
const watchdogPid = Number(Deno.env.get("WATCHDOG_PID") ?? Deno.pid);

/** Whether systemd runs this process as a service, and so can start it again. */
export const isService: boolean = send !== undefined;

/** The units' `WatchdogSec=`. It is an odd value, so that one set by hand differs from it. */
export const START_UP_WATCHDOG_MS = 11 * 60_000;
const RUNNING_WATCHDOG_MS = 30_000;

/** systemd discards a notification longer than 4096 bytes. */
const MAX_STATUS_LENGTH = 500;
const STATUS_DELAY_MS = 50;

const encoder = new TextEncoder();
let unsentStatus: string | undefined;

/**
 * Sets the line that `systemctl status` shows. Changes in quick succession, as when a whole fleet
 * reconnects, reach systemd as the last of them.
 */
export function notifyStatus(text: string): void {
  if (!send) return;
  if (unsentStatus === undefined) sendStatusSoon();
  unsentStatus = printable(text.slice(0, MAX_STATUS_LENGTH));
}

/**
 * Tells systemd that the event loop still turns, three times in each `WatchdogSec=`. Call it at the
 * end of start-up, which the units allow far longer than they allow a running daemon.
 */
export function startWatchdog(): void {
  if (!send || !(watchdogMs > 0) || watchdogPid !== Deno.pid) return;
  // Any other value is the administrator's, and holds.
  const periodMs = watchdogMs === START_UP_WATCHDOG_MS ? RUNNING_WATCHDOG_MS : watchdogMs;
  // With each ping, since one can be lost while systemd is busy.
  const ping = encoder.encode(`WATCHDOG_USEC=${Math.round(periodMs * 1000)}\nWATCHDOG=1`);
  send(ping);
  setRepeatingTimer(() => send(ping), periodMs / 3).unref();
}

function sendStatusSoon(): void {
  setTimer(() => {
    if (send?.(encoder.encode(`STATUS=${unsentStatus}`)) === "full") sendStatusSoon();
    else unsentStatus = undefined;
  }, STATUS_DELAY_MS).unref();
}
