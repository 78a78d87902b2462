import {
  Controller,
  Fleet as FleetApi,
  Manager,
  Node,
} from "../../shared/api/contract.generated.ts";
import { ROOT_PATH } from "../../shared/api/names.ts";
import { setTimer, type Timer } from "../../shared/async/timers.ts";
import type { ApiBus } from "../../shared/daemon/api_bus.ts";
import type { Payload } from "../../shared/dbus/codec/body.ts";
import type { Signal } from "../../shared/dbus/interface.ts";
import { notifyStatus } from "../../shared/os/service_manager.ts";
import type { Fleet, FleetStatus } from "../fleet/fleet.ts";
import type { FleetNode } from "../fleet/fleet_node.ts";
import type { Job } from "../jobs/job.ts";

const ROOT = { path: ROOT_PATH };

/** Signals for lists that can change thousands of times a second are sent at most this often. */
const THROTTLE_MS = 100;

function throttled(send: () => void): () => void {
  let timer: Timer | undefined;
  return () => {
    timer ??= setTimer(() => {
      timer = undefined;
      send();
    }, THROTTLE_MS);
  };
}

/** Sends the signals about nodes and jobs, on `Controller` and on the old `Manager` interface. */
export class ControllerSignals {
  broadcastManagerSignals = false;
  readonly #api: ApiBus;
  readonly #fleet: Fleet;
  readonly #managerClients = new Set<string>();
  #status: FleetStatus = "down";

  constructor(api: ApiBus, fleet: Fleet) {
    this.#api = api;
    this.#fleet = fleet;
  }

  /**
   * Notes a client of the `Manager` interface. Only such clients get its signals. If they were
   * broadcast, a client whose match rule names no interface would get each signal twice.
   */
  addManagerClient(name: string): void {
    if (this.#managerClients.has(name)) return;
    this.#managerClients.add(name);
    this.#api.whenGone(name, () => this.#managerClients.delete(name));
  }

  jobNew({ id, path }: Job): void {
    this.#api.emit(ROOT, Controller.signals.JobNew, [id, path]);
    this.#emitOnManager(Manager.signals.JobNew, [id, path]);
  }

  jobRemoved({ id, path, node, unit }: Job, result: string): void {
    this.#api.emit(ROOT, Controller.signals.JobRemoved, [id, path, node.name, unit, result]);
    this.#emitOnManager(Manager.signals.JobRemoved, [id, path, node.name, unit, result]);
  }

  nodeStatus({ name, path, status }: FleetNode): void {
    this.#api.emitChange(path, Node.properties.Status, status);
    this.#emitOnManager(Manager.signals.NodeConnectionStateChanged, [name, status]);
  }

  /** Signals the fleet's status, if it has changed. */
  fleetStatus(): void {
    this.#updateStatusLine();
    if (this.#fleet.status === this.#status) return;
    this.#status = this.#fleet.status;
    this.#api.emitChange(ROOT_PATH, Controller.properties.Status, this.#status);
  }

  nodesChanged(): void {
    this.#api.emit(ROOT, FleetApi.signals.NodesChanged, []);
  }

  readonly dependenciesChanged: () => void = throttled(() => {
    this.#api.emit(ROOT, FleetApi.signals.DependenciesChanged, []);
  });

  readonly #updateStatusLine = throttled(() => {
    notifyStatus(`${this.#fleet.onlineCount} of ${this.#fleet.size} nodes online`);
  });

  #emitOnManager<Values extends unknown[]>(
    signal: Signal<Values>,
    args: NoInfer<Payload<Values>>,
  ): void {
    if (this.broadcastManagerSignals) return this.#api.emit(ROOT, signal, args);
    for (const destination of this.#managerClients) {
      this.#api.emit({ destination, path: ROOT_PATH }, signal, args);
    }
  }
}
