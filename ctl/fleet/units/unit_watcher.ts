import type { Client } from "../../../shared/api/client/client.ts";
import type { UnitMonitor } from "../../../shared/api/client/monitor.ts";
import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { OFFLINE_ERROR } from "../../../shared/api/names.ts";
import { DBusError } from "../../../shared/dbus/errors.ts";
import {
  isMissing,
  missingUnitError,
  readUnitState,
  type UnitState,
} from "../../units/unit_state.ts";

export type StatePair = Pick<UnitState, "active" | "sub">;

interface Listener {
  onState(state: StatePair): void;
  onEnd(error: unknown): void;
}

/** Looks at each state in turn. It returns true or throws to end the wait. */
export type StatePredicate = (state: StatePair) => boolean | Promise<boolean>;

/** Waits for any number of units on any nodes, over one monitor. */
export class UnitWatcher {
  readonly #client: Client;
  /** By node, then by unit. */
  readonly #listeners = new Map<string, Map<Listener, string>>();
  #monitor: Promise<UnitMonitor> | undefined;

  constructor(client: Client) {
    this.#client = client;
  }

  /**
   * Shows `accepts` the unit's state now and at each change, and returns the one that it accepts.
   * @throws {Error} If the unit is missing, or its node or the controller goes away.
   */
  async until(node: NodeClient, unit: string, accepts: StatePredicate): Promise<StatePair> {
    const first = await readUnitState(node, unit);
    if (isMissing(first)) throw missingUnitError(unit);
    const { promise, resolve, reject } = Promise.withResolvers<StatePair>();
    let judged: Promise<unknown> | undefined;
    const listener: Listener = {
      onState(state): void {
        judged = Promise.resolve(judged).then(async () => await accepts(state) && resolve(state));
        judged.catch(reject);
      },
      onEnd: reject,
    };
    const listeners = this.#listeners.get(node.name) ?? new Map<Listener, string>();
    this.#listeners.set(node.name, listeners.set(listener, first.name));
    // Subscribing gives no event for a unit that is not loaded, so its state is read too. An event
    // that comes meanwhile is newer, and wins.
    this.#subscribe(node.name, first.name).then(() => readUnitState(node, unit))
      .then((state) => judged === undefined && listener.onState(state), reject);
    try {
      return await promise;
    } finally {
      listeners.delete(listener);
    }
  }

  async #subscribe(node: string, unit: string): Promise<void> {
    this.#monitor ??= this.#open().catch((error) => {
      this.#monitor = undefined;
      throw error;
    });
    await (await this.#monitor).api.Subscribe(node, unit);
  }

  async #open(): Promise<UnitMonitor> {
    const monitor = await this.#client.monitor({ units: [], properties: false });
    const changes = await this.#client.nodeChanges();
    const states = async (): Promise<void> => {
      for await (const event of monitor) {
        // The controller makes up `agent-offline` when a node goes. It is not the unit's state.
        if (event.type !== "state" || event.subState === "agent-offline") continue;
        for (const [listener, unit] of this.#listeners.get(event.node) ?? []) {
          if (unit === event.unit) {
            listener.onState({ active: event.activeState, sub: event.subState });
          }
        }
      }
    };
    const losses = async (): Promise<void> => {
      for await (const { node, status } of changes) {
        if (status === "offline") {
          this.#end(node, new DBusError(OFFLINE_ERROR, "the node went offline"));
        }
      }
    };
    Promise.all([states(), losses()]).catch((error) => {
      this.#monitor = undefined;
      for (const node of this.#listeners.keys()) this.#end(node, error);
    });
    return monitor;
  }

  #end(node: string, error: unknown): void {
    for (const listener of this.#listeners.get(node)?.keys() ?? []) listener.onEnd(error);
  }
}
