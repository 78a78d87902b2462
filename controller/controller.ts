import { CONTROLLER_NAME, ROOT_PATH } from "../shared/api/names.ts";
import type { Configured, ControllerConfig } from "../shared/config/mod.ts";
import { ApiBus } from "../shared/daemon/api_bus.ts";
import type { Daemon } from "../shared/daemon/lifecycle.ts";
import type { Needs } from "../shared/daemon/sandbox.ts";
import type { Implementation } from "../shared/dbus/server/implementation.ts";
import { log } from "../shared/log/mod.ts";
import { nodeObject } from "./api/node_object.ts";
import { rootObject } from "./api/root_object.ts";
import { Enrolment } from "./enrolment/enrolment.ts";
import type { FleetNode } from "./fleet/fleet_node.ts";
import { objectionTo } from "./link/admission.ts";
import { Links } from "./link/links.ts";
import { Listeners } from "./link/listeners/listeners.ts";
import { socketPath } from "./link/listeners/unix.ts";
import { PendingConnections } from "./link/pending_connections.ts";
import { Registration } from "./link/registration.ts";
import { createServices, type Services } from "./services.ts";

/** Puts the controller's parts together, and takes them through start, reload and stop. */
export class Controller implements Daemon<ControllerConfig> {
  readonly #user: boolean;
  readonly #services: Services;
  readonly #nodeObject: Implementation<FleetNode>[];
  readonly #links: Links;
  readonly #pending: PendingConnections;
  readonly #listeners: Listeners;
  readonly #enrolment: Enrolment;
  #usesAuthority = false;

  constructor(configured: Configured<ControllerConfig>) {
    const { config, user } = configured;
    const services = this.#services = createServices(new ApiBus(CONTROLLER_NAME, user));
    this.#user = user;
    this.#nodeObject = nodeObject(services);
    this.#links = new Links(services, config);
    this.#enrolment = new Enrolment(services.api, services.fleet, services.renewals);
    this.#pending = new PendingConnections(
      services.fleet,
      new Registration(services.fleet, this.#links),
      this.#enrolment,
    );
    this.#listeners = new Listeners(config);
    services.api.objects.add(ROOT_PATH, services, rootObject(configured, this.#listeners));
    this.#apply(config);
  }

  get needs(): Needs {
    // The controller must be able to remove its socket file when it stops.
    return { sockets: [socketPath(this.#user)] };
  }

  async start(): Promise<void> {
    // The name comes first: a second controller must fail before it replaces the first one's socket.
    await this.#services.api.connect();
    await this.#listeners.open(this.#user, this.#pending);
    this.#configureAuthority();
  }

  async reconfigure(config: ControllerConfig): Promise<void> {
    await this.#listeners.reconfigure(config);
    this.#links.configure(config);
    this.#apply(config);
    this.#configureAuthority();
  }

  async stop(): Promise<void> {
    this.#listeners.close();
    this.#pending.close();
    this.#links.closeAll();
    await this.#services.api.close();
  }

  #configureAuthority(): void {
    const { tlsContext } = this.#listeners;
    if (tlsContext) tlsContext.offersRenewal = this.#usesAuthority;
    this.#enrolment.tlsContext = this.#usesAuthority ? tlsContext : undefined;
    this.#services.renewals.configure(this.#enrolment.tlsContext);
  }

  #apply(config: ControllerConfig): void {
    this.#usesAuthority = config.useAuthority;
    this.#enrolment.port = config.tlsPort ?? config.controllerPort;
    const { api, fleet, signals, monitors, dependencies } = this.#services;
    signals.broadcastManagerSignals = config.broadcastManagerSignals;
    dependencies.holdTime = config.dependencyHoldTime;
    const staying = new Map(config.nodes.map((node) => [node.name, node]));
    for (const { name, link } of fleet.list()) {
      if (link === undefined) continue;
      const node = staying.get(name);
      let objection = node ? objectionTo(link.peer, node) : "it is no longer configured";
      if (this.#listeners.distrusts(link.peer)) objection ??= "its CA is no longer in TLSCAFile";
      if (objection !== undefined) link.connection.close(new Error(`After a reload, ${objection}`));
    }
    const { added, removed } = fleet.configure(config.nodes);
    for (const node of removed) {
      api.objects.remove(node.path);
      log.warn(`Node '${node.name}' is no longer allowed`, { BLUECHI_NODE: node.name });
    }
    for (const node of added) {
      api.objects.add(node.path, node, this.#nodeObject);
      monitors.nodeAdded(node);
    }
    dependencies.enforceConfig();
    if (added.length + removed.length > 0) signals.nodesChanged();
    signals.fleetStatus();
  }
}
