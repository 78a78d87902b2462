import { setTimer, type Timer } from "../../shared/async/timers.ts";
import type { ControllerConfig } from "../../shared/config/mod.ts";
import { descriptorsOf } from "../../shared/link/descriptors.ts";
import { Liveness, type LivenessSettings, type WatchedLink } from "../../shared/link/liveness.ts";
import { meteredLiveness } from "../../shared/link/metering.ts";
import { setKeepAlive } from "../../shared/link/socket_options.ts";
import type { Link } from "../fleet/fleet_node.ts";

/** Finding a link's socket means asking about all of them, so one search serves many links. */
const KEEPALIVE_DELAY_MS = 500;

type Watched = Link & WatchedLink;

function livenessOf(config: ControllerConfig): LivenessSettings {
  const { heartbeatInterval, nodeHeartbeatThreshold: threshold } = config;
  return { heartbeatInterval, threshold, requireHeartbeats: heartbeatInterval > 0 };
}

/** Watches all links at the controller's pace, and each metered one at its own. */
export class LinkWatch {
  #settings: LivenessSettings;
  readonly #usual: Liveness;
  readonly #metered = new Map<Watched, Liveness>();
  /** Those whose keepalive is still to be switched on or off. */
  readonly #toTune = new Set<Watched>();
  #tuning: Timer | undefined;

  constructor(config: ControllerConfig) {
    this.#usual = new Liveness(this.#settings = livenessOf(config));
  }

  configure(config: ControllerConfig): void {
    this.#usual.configure(this.#settings = livenessOf(config));
    // A reload can also have switched keepalive on for every socket.
    for (const link of [...this.#metered.keys()]) this.pace(link);
  }

  watch(link: Watched): void {
    this.#usual.watch(link);
  }

  /** Goes by the link's `meteredInterval` from now on. */
  pace(link: Watched): void {
    this.forget(link);
    if (link.meteredInterval) {
      this.#metered.set(link, new Liveness(meteredLiveness(this.#settings, link.meteredInterval)));
    }
    (this.#metered.get(link) ?? this.#usual).watch(link);
    this.#toTune.add(link);
    this.#tuning ??= setTimer(() => this.#tune(), KEEPALIVE_DELAY_MS);
  }

  forget(link: Watched): void {
    (this.#metered.get(link) ?? this.#usual).forget(link);
    this.#metered.delete(link);
    this.#toTune.delete(link);
  }

  noteHeartbeat(link: Watched): void {
    this.#usual.noteHeartbeat(link);
  }

  #tune(): void {
    for (const [link, descriptor] of descriptorsOf([...this.#toTune])) {
      setKeepAlive(descriptor, !link.meteredInterval);
    }
    this.#toTune.clear();
    this.#tuning = undefined;
  }
}
