// The sd_notify protocol. Outside systemd, which is a normal place to run, these do nothing.
import { datagramSender } from "./datagram.ts";
import { printable } from "./printable.ts";

// Taken while the module loads, since a sandboxed daemon can no longer ask.
const socketPath = Deno.env.get("NOTIFY_SOCKET");
const send = socketPath ? datagramSender(socketPath) : undefined;
const watchdogMs = Number(Deno.env.get("WATCHDOG_USEC")) / 1000;
const watchdogPid = Number(Deno.env.get("WATCHDOG_PID") ?? Deno.pid);

/** Whether systemd runs this process as a service, and so can start it again. */
export const isService: boolean = send !== undefined;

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

/** Tells systemd that the event loop still turns, three times in each `WatchdogSec=`. */
export function startWatchdog(): void {
  if (!send || !(watchdogMs > 0) || watchdogPid !== Deno.pid) return;
  const ping = encoder.encode("WATCHDOG=1");
  send(ping);
  Deno.unrefTimer(setInterval(() => send(ping), watchdogMs / 3));
}

function sendStatusSoon(): void {
  Deno.unrefTimer(setTimeout(() => {
    if (send?.(encoder.encode(`STATUS=${unsentStatus}`)) === "full") sendStatusSoon();
    else unsentStatus = undefined;
  }, STATUS_DELAY_MS));
}
