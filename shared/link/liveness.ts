import { InternalLink } from "../api/internal.generated.ts";
import { LINK_CONTROLLER_PATH } from "../api/names.ts";
import { delay } from "../async/delay.ts";
import { setRepeatingTimer, type Timer } from "../async/timers.ts";
import { catchUp } from "../dbus/connection/catch_up.ts";
import type { Connection } from "../dbus/connection/connection.ts";
import { DBusError, TimeoutError } from "../dbus/errors.ts";
import { implement, type Implementation } from "../dbus/server/implementation.ts";
import { Peer } from "../dbus/standard.ts";
import { log } from "../log/mod.ts";
import { VERSION } from "../text/version.ts";

export interface LivenessSettings {
  /** Milliseconds between our heartbeats; 0 or less for none. */
  readonly heartbeatInterval: number;
  /** Milliseconds of silence that end a link; 0 or less for no limit. */
  readonly threshold: number;
  /** Whether the peer's heartbeats must also keep within the threshold, whatever else it sends. */
  readonly requireHeartbeats: boolean;
}

export interface WatchedLink {
  readonly connection: Connection;
  sendHeartbeat(): void;
  /** Ends the link of a peer that has not been heard for this long. */
  giveUp(silentMs: number): void;
}

interface Watch {
  reads: number;
  silentSweeps: number;
  /** Stays undefined for BlueChi 1.2.2, which sends no heartbeats unless it is told to. */
  sweepsSinceHeartbeat: number | undefined;
}

const SWEEPS_PER_THRESHOLD = 8;
const MOST_SWEEPS_PER_THRESHOLD = 90;
const MIN_SWEEP_MS = 10;
const MAX_SWEEP_MS = 750;
/** The runtime queues writes past the 128th of a turn, at a cost that grows with their square. */
const HEARTBEATS_PER_TURN = 100;
const LINK_OBJECT = { path: LINK_CONTROLLER_PATH };

/** Both of our daemons serve this interface and BlueChi 1.2.2 does not, so it tells them apart. */
export const LINK_IMPLEMENTATION: Implementation<unknown> = implement(InternalLink, {
  GetVersion: (_, call) => call.reply([VERSION]),
});

function ping(connection: Connection, ms: number): Promise<unknown> {
  return new Promise((resolve) =>
    connection.request(LINK_OBJECT, Peer.methods.Ping, [], resolve, ms)
  );
}

/** Whether the peer gives any sign of life within `ms`. */
export async function answersWithin(connection: Connection, ms: number): Promise<boolean> {
  const { reads } = connection;
  if (await ping(connection, ms) instanceof TimeoutError) await catchUp();
  return connection.isOpen && (connection.reads !== reads || connection.isPaused);
}

function isOverdue({ connection }: WatchedLink, watch: Watch, limit: number): boolean {
  const isSilent = watch.silentSweeps >= limit && connection.reads === watch.reads;
  return !connection.isPaused && (isSilent || (watch.sweepsSinceHeartbeat ?? 0) > limit);
}

/**
 * Finds dead and frozen peers. One that is silent for half the threshold is pinged, and is
 * disconnected at the whole of it. Time is counted in timer ticks, not read from a clock. So
 * neither a jump of the clock nor a pause of our own process disconnects a peer. Nor does a want of
 * CPU, since all that has arrived is read before the verdict.
 */
export class Liveness {
  readonly #watches = new Map<WatchedLink, Watch>();
  #settings: LivenessSettings;
  #timers: Timer[] = [];
  #isBeating = false;
  #isCatchingUp = false;

  constructor(settings: LivenessSettings) {
    this.#settings = settings;
    const { heartbeatInterval, threshold } = settings;
    if (heartbeatInterval > 0) return;
    const instead = threshold > 0 ? "; a silent peer is pinged instead" : "";
    log.info(
      `Heartbeat disabled since configured interval '${heartbeatInterval}' is <=0${instead}`,
    );
  }

  configure(settings: LivenessSettings): void {
    this.#settings = settings;
    for (const [link, watch] of this.#watches) this.#begin(link, watch);
    this.#setTimers();
  }

  watch(link: WatchedLink): void {
    const watch = { reads: 0, silentSweeps: 0, sweepsSinceHeartbeat: undefined };
    this.#watches.set(link, watch);
    this.#begin(link, watch);
    if (this.#watches.size === 1) this.#setTimers();
  }

  forget(link: WatchedLink): void {
    if (this.#watches.delete(link) && this.#watches.size === 0) this.#setTimers();
  }

  noteHeartbeat(link: WatchedLink): void {
    const watch = this.#watches.get(link);
    if (watch?.sweepsSinceHeartbeat !== undefined) watch.sweepsSinceHeartbeat = 0;
  }

  #begin({ connection }: WatchedLink, watch: Watch): void {
    watch.silentSweeps = 0;
    watch.sweepsSinceHeartbeat = undefined;
    if (!this.#settings.requireHeartbeats) return;
    connection.request(LINK_OBJECT, InternalLink.methods.GetVersion, [], (reply) => {
      if (!(reply instanceof DBusError)) watch.sweepsSinceHeartbeat = 0;
    });
  }

  #setTimers(): void {
    this.#timers.splice(0).forEach((timer) => timer.cancel());
    if (this.#watches.size === 0) return;
    const { heartbeatInterval, threshold } = this.#settings;
    if (heartbeatInterval > 0) {
      this.#timers.push(setRepeatingTimer(() => this.#beat(), heartbeatInterval));
    }
    if (threshold > 0) {
      const ideal = Math.ceil(threshold / SWEEPS_PER_THRESHOLD);
      const longest = Math.max(MAX_SWEEP_MS, Math.floor(threshold / MOST_SWEEPS_PER_THRESHOLD));
      const period = Math.min(Math.max(ideal, MIN_SWEEP_MS), longest);
      const limit = Math.max(Math.ceil(threshold / period), 2);
      this.#timers.push(setRepeatingTimer(() => this.#sweep(period, limit), period));
    }
  }

  async #beat(): Promise<void> {
    if (this.#isBeating) return;
    this.#isBeating = true;
    let count = 0;
    for (const link of this.#watches.keys()) {
      if (++count % HEARTBEATS_PER_TURN === 0) await delay(1);
      link.sendHeartbeat();
    }
    this.#isBeating = false;
  }

  async #sweep(period: number, limit: number): Promise<void> {
    const overdue: WatchedLink[] = [];
    for (const [link, watch] of this.#watches) {
      const { connection } = link;
      // We have paused reading from this peer, so its silence proves nothing.
      if (connection.isPaused) {
        link.sendHeartbeat();
        continue;
      }
      watch.silentSweeps = connection.reads === watch.reads ? watch.silentSweeps + 1 : 0;
      watch.reads = connection.reads;
      if (watch.sweepsSinceHeartbeat !== undefined) watch.sweepsSinceHeartbeat++;
      if (isOverdue(link, watch, limit)) overdue.push(link);
      else if (watch.silentSweeps === limit >> 1) ping(connection, limit * period);
    }
    if (overdue.length === 0 || this.#isCatchingUp) return;

    this.#isCatchingUp = true;
    await catchUp();
    this.#isCatchingUp = false;
    for (const link of overdue) {
      const watch = this.#watches.get(link);
      if (watch !== undefined && isOverdue(link, watch, limit)) link.giveUp(limit * period);
    }
  }
}
