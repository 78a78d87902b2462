import { InternalProxy } from "../../shared/api/internal.generated.ts";
import { linkProxyPath } from "../../shared/api/names.ts";
import type { Call } from "../../shared/dbus/server/call.ts";
import { implement, type Implementation } from "../../shared/dbus/server/implementation.ts";
import { log } from "../../shared/log/mod.ts";

/** A local service's need for a target. It is ready once `waiting` is gone. */
export interface Proxy {
  readonly service: string;
  readonly target: ProxyTarget;
  waiting: { readonly call: Call<unknown[], []>; readonly stopWatching: () => void } | undefined;
}

/** What happens to a proxy when its target becomes active, or stops or fails. */
export interface ProxyOutcomes {
  reached(proxy: Proxy): void;
  lost(proxy: Proxy): void;
}

/**
 * A unit on another node, as one object on the link. The controller keeps one dependency per node
 * and unit, so local services with the same target share it.
 */
export class ProxyTarget {
  readonly node: string;
  readonly unit: string;
  readonly path: string;
  readonly proxies = new Map<string, Proxy>();
  readonly #outcomes: ProxyOutcomes;
  /**
   * The target was `deactivating` when we asked for it. Its next `inactive` ends that earlier stop,
   * and does not mean that our start has failed.
   */
  #finishingEarlierStop = false;

  constructor(id: number, node: string, unit: string, outcomes: ProxyOutcomes) {
    this.node = node;
    this.unit = unit;
    this.path = linkProxyPath(id);
    this.#outcomes = outcomes;
  }

  /**
   * A `virtual` state, which the controller makes up when a node goes offline, never ends a proxy.
   */
  onState(state: string, isReal: boolean): void {
    const wasFinishing = this.#finishingEarlierStop;
    this.#finishingEarlierStop = state === "deactivating" && (wasFinishing || !isReal);
    const hasStopped = isReal && (state === "failed" || state === "inactive");
    for (const proxy of this.proxies.values()) {
      if (state === "active" && proxy.waiting) this.#outcomes.reached(proxy);
      else if (hasStopped && !(wasFinishing && proxy.waiting)) this.#outcomes.lost(proxy);
    }
  }

  onRemoved(isReal: boolean): void {
    for (const proxy of this.proxies.values()) {
      if (isReal && proxy.waiting) this.#outcomes.lost(proxy);
    }
  }

  onRefused(why: string): void {
    log.error(`Got proxy start error: ${why} (${this.unit} on node ${this.node})`);
    for (const proxy of this.proxies.values()) this.#outcomes.lost(proxy);
  }
}

export const PROXY_OBJECT: Implementation<ProxyTarget>[] = [
  implement<typeof InternalProxy, ProxyTarget>(InternalProxy, {
    Error(target, call): void {
      call.reply([]);
      target.onRefused(...call.args());
    },
    TargetNew: (_, call) => call.reply([]),
    TargetStateChanged(target, call): void {
      const [state, , reason] = call.args();
      call.reply([]);
      target.onState(state, reason === "real");
    },
    TargetRemoved(target, call): void {
      call.reply([]);
      target.onRemoved(call.args()[0] === "real");
    },
  }),
];
