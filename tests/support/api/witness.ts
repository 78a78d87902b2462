import { getNameOwner, watchNameOwner } from "../../../shared/api/client/name_owner.ts";
import { createProxy, type ObjectProxy, watchProperty } from "../../../shared/api/client/proxy.ts";
import {
  Controller,
  Job,
  Monitor,
  Node as NodeApi,
} from "../../../shared/api/contract.generated.ts";
import { CONTROLLER_NAME, nodePath, ROOT_PATH } from "../../../shared/api/names.ts";
import { deadline } from "../../../shared/async/deadline.ts";
import { MessageBus } from "../../../shared/dbus/message_bus.ts";
import { type Node, waitFor } from "../cluster/mod.ts";

export interface SeenJob {
  readonly path: string;
  /** One for each `JobRemoved`. */
  readonly results: string[];
}

/** What one monitor has been told. */
export class Told {
  /** By `node unit`: `active/running` and the like, or `unloaded`. */
  readonly states = new Map<string, string>();
  /** Each event as `node unit state reason`, in order. */
  readonly events: string[] = [];

  constructor(readonly api: ObjectProxy<typeof Monitor>) {}

  note(node: string, unit: string, state: string, reason: string): void {
    this.states.set(`${node} ${unit}`, state);
    this.events.push(`${node} ${unit} ${state} ${reason}`);
  }

  awaitState(node: string, unit: string, state: string): Promise<true> {
    return waitFor(
      `the monitor to hear that ${unit} is ${state} on ${node}`,
      () => this.states.get(`${node} ${unit}`) === state,
      { explain: () => this.events.slice(-30).join("\n") },
    );
  }
}

/** A client that writes down what it hears from one controller, over one bus connection. */
export class Witness implements Disposable {
  /** By path, from `JobNew` on. */
  readonly jobs = new Map<string, SeenJob>();
  readonly controller: ObjectProxy<typeof Controller>;
  /** Whether the controller or the bus has gone. Nothing more will be heard. */
  isOver = false;
  readonly #statuses: [path: string, status: string][] = [];

  /** Waits for the controller on a node, which may still be booting. */
  static of(node: Node): Promise<Witness> {
    return waitFor(`a controller on ${node.name}`, async () => {
      const bus = await MessageBus.connect(node.busAddress);
      const witness = await deadline(Witness.#listen(bus), { timeout: 5000 }).catch(() =>
        undefined
      );
      if (witness === undefined) bus.close();
      return witness;
    }, { explain: () => node.report() });
  }

  static async #listen(bus: MessageBus): Promise<Witness | undefined> {
    const owner = await getNameOwner(bus, CONTROLLER_NAME);
    if (owner === undefined) return undefined;
    const witness = new Witness(bus, owner);
    bus.closed.then(() => witness.isOver = true);
    await Promise.all([
      watchNameOwner(bus, CONTROLLER_NAME, () => witness.isOver = true),
      witness.controller.on("JobNew", (_, path) => witness.jobs.set(path, { path, results: [] })),
      witness.controller.on("JobRemoved", (_id, path, _node, _unit, result) => {
        witness.jobs.get(path)?.results.push(result);
      }),
      watchProperty(bus, { destination: owner }, NodeApi.properties.Status, (status, { path }) => {
        witness.#statuses.push([path, status]);
      }),
    ]);
    await witness.controller.ListNodes();
    return witness;
  }

  private constructor(readonly bus: MessageBus, readonly owner: string) {
    this.controller = createProxy(bus, { destination: owner, path: ROOT_PATH }, Controller);
  }

  node(name: string): ObjectProxy<typeof NodeApi> {
    return createProxy(this.bus, { destination: this.owner, path: nodePath(name) }, NodeApi);
  }

  job(path: string): ObjectProxy<typeof Job> {
    return createProxy(this.bus, { destination: this.owner, path }, Job);
  }

  /** The changes of a node's status so far. */
  statusesOf(name: string): string[] {
    return this.#statuses.filter(([path]) => path === nodePath(name)).map(([, status]) => status);
  }

  /** The results of a job, once it has one. */
  awaitResults(path: string): Promise<string[]> {
    return waitFor(`${path} to end`, () => {
      const results = this.jobs.get(path)?.results;
      return results?.length ? results : undefined;
    });
  }

  async monitor(node: string, units: string[]): Promise<Told> {
    const path = await this.controller.CreateMonitor();
    const told = new Told(createProxy(this.bus, { destination: this.owner, path }, Monitor));
    await Promise.all([
      told.api.on("UnitNew", (node, unit, why) => told.note(node, unit, "inactive/dead", why)),
      told.api.on("UnitRemoved", (node, unit, why) => told.note(node, unit, "unloaded", why)),
      told.api.on("UnitStateChanged", (node, unit, active, sub, why) => {
        told.note(node, unit, `${active}/${sub}`, why);
      }),
    ]);
    await told.api.SubscribeList(node, units);
    return told;
  }

  [Symbol.dispose](): void {
    this.bus.close();
  }
}
