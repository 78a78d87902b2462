import { InternalAgent, InternalController } from "../../shared/api/internal.generated.ts";
import { CONTROLLER_NAME, LINK_AGENT_PATH, LINK_CONTROLLER_PATH } from "../../shared/api/names.ts";
import type { Payload } from "../../shared/dbus/body.ts";
import type { Connection } from "../../shared/dbus/connection.ts";
import type { Signal } from "../../shared/dbus/interface.ts";
import { ObjectTree } from "../../shared/dbus/object_tree.ts";
import { isSignal } from "../../shared/dbus/signals.ts";
import { LINK_IMPLEMENTATION, type WatchedLink } from "../../shared/link/liveness.ts";
import { log } from "../../shared/log/mod.ts";
import type { DepUnits } from "../dependencies/dep_units.ts";
import { JournalReaders } from "../journal/journal_readers.ts";
import { LINK_OBJECT } from "./link_object.ts";
import { SessionJobs } from "./link_jobs.ts";
import { Subscriptions } from "./subscriptions.ts";
import type { Host } from "../systemd/local_systemd.ts";

const AGENT_OBJECT = { path: LINK_AGENT_PATH };

/**
 * One link to a controller, with all that it has asked for. Nothing here outlives the link: the
 * next controller may number its jobs from 1 again, and asks afresh for what it wants.
 */
export class Session implements WatchedLink {
  readonly connection: Connection;
  readonly host: Host;
  readonly depUnits: DepUnits;
  readonly objects = new ObjectTree();
  readonly jobs: SessionJobs = new SessionJobs(this);
  readonly subscriptions: Subscriptions = new Subscriptions(this);
  readonly journals: JournalReaders;
  onHeartbeat: () => void = () => {};
  onClose: (reason: Error) => void = () => {};

  /** Serves from now on: the controller makes calls before it answers `Register`. */
  constructor(connection: Connection, host: Host, depUnits: DepUnits) {
    this.connection = connection;
    this.host = host;
    this.depUnits = depUnits;
    this.journals = new JournalReaders(host.user);
    this.objects.add<Session>(LINK_AGENT_PATH, this, LINK_OBJECT);
    this.objects.add(LINK_CONTROLLER_PATH, undefined, [LINK_IMPLEMENTATION]);
    host.units.observers.add(this.subscriptions);
    connection.onCall = (message) => this.objects.dispatch(connection, message);
    connection.onSignal = (message) => {
      if (isSignal(message, InternalController.signals.Heartbeat)) this.onHeartbeat();
    };
    connection.onClose = (reason) => {
      host.units.observers.delete(this.subscriptions);
      this.journals.closeAll();
      this.onClose(reason);
    };
  }

  /** @throws {DBusError} If the controller refuses the name. */
  async register(name: string, signal: AbortSignal): Promise<void> {
    const controller = { destination: CONTROLLER_NAME, path: LINK_CONTROLLER_PATH };
    await this.connection.call(controller, InternalController.methods.Register, [name], { signal });
  }

  emit<Values extends unknown[]>(signal: Signal<Values>, args: NoInfer<Payload<Values>>): void {
    this.connection.emit(AGENT_OBJECT, signal, args);
  }

  sendHeartbeat(): void {
    this.emit(InternalAgent.signals.Heartbeat, []);
  }

  giveUp(silentMs: number): void {
    log.info(
      `Did not receive heartbeat from controller since '${silentMs}'ms. Disconnecting it...`,
    );
    this.connection.close(new Error("It fell silent"));
  }
}
