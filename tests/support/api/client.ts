import assert from "node:assert/strict";
import { createProxy, type ObjectProxy } from "../../../shared/api/client/proxy.ts";
import * as api from "../../../shared/api/contract.generated.ts";
import { AGENT_NAME, CONTROLLER_NAME, nodePath, ROOT_PATH } from "../../../shared/api/names.ts";
import type { DBusError } from "../../../shared/dbus/errors.ts";
import type { Interface } from "../../../shared/dbus/interface.ts";
import { MessageBus } from "../../../shared/dbus/message_bus.ts";
import { BUS_DRIVER, BusDriver } from "../../../shared/dbus/standard.ts";
import type { Node } from "../cluster/mod.ts";
import { Recorder } from "./transcript.ts";

/** A program on a node's system bus that uses the bare API, and hears all its signals. */
export class Client extends Recorder implements Disposable {
  static async connect(node: Node): Promise<Client> {
    const bus = await MessageBus.connect(node.busAddress);
    const rule = `type='signal',path_namespace='${ROOT_PATH}'`;
    await bus.call(BUS_DRIVER, BusDriver.methods.AddMatch, [rule]);
    return new Client(bus);
  }

  private constructor(readonly bus: MessageBus) {
    super(bus.connection);
  }

  get name(): string {
    return this.bus.uniqueName;
  }

  get controller(): ObjectProxy<typeof api.Controller> {
    return this.at(ROOT_PATH, api.Controller);
  }

  get agent(): ObjectProxy<typeof api.Agent> {
    return createProxy(this.bus, { destination: AGENT_NAME, path: ROOT_PATH }, api.Agent);
  }

  node(name: string): ObjectProxy<typeof api.Node> {
    return this.at(nodePath(name), api.Node);
  }

  job(path: string): ObjectProxy<typeof api.Job> {
    return this.at(path, api.Job);
  }

  /** One interface of one of the controller's objects. */
  at<I extends Interface>(path: string, description: I): ObjectProxy<I> {
    return createProxy(this.bus, { destination: CONTROLLER_NAME, path }, description);
  }

  async createMonitor(): Promise<ObjectProxy<typeof api.Monitor> & { path: string }> {
    const path = await this.controller.CreateMonitor();
    return { ...this.at(path, api.Monitor), path };
  }

  /** Runs a job to its end, and gives the result. */
  async runJob(
    node: string,
    method: "StartUnit" | "StopUnit" | "RestartUnit" | "ReloadUnit",
    unit: string,
  ): Promise<string> {
    using heard = this.record(/^JobRemoved/);
    const id = idOf(await this.node(node)[method](unit, "replace"));
    const prefix = `JobRemoved ${id} job/${id} ${node} ${unit} `;
    return (await heard.through(prefix)).at(-1)!.slice(prefix.length);
  }

  /** Returns once all that this node has reported so far has arrived. */
  async catchUp(node: string): Promise<void> {
    await this.node(node).GetDefaultTarget();
  }

  [Symbol.dispose](): void {
    this.bus.close();
  }
}

/** The number at the end of a job's or a monitor's path. */
export function idOf(path: string): number {
  return Number(path.split("/").pop());
}

/** Checks a call's error. A name without a dot is one of `org.freedesktop.DBus.Error`. */
export function assertFails(
  call: Promise<unknown>,
  name: string,
  message: string | RegExp = /./,
): Promise<void> {
  const errorName = name.includes(".") ? name : `org.freedesktop.DBus.Error.${name}`;
  const check = assert.rejects(call, { errorName, message } as Partial<DBusError>);
  // A test may await it later, and a failure meanwhile must not end the whole file.
  check.catch(() => {});
  return check;
}
