// A node's time online: what happens when its link begins and ends, and what it reports between.
import { KEPT_EVENTS } from "../../shared/api/health.ts";
import {
  InternalAgent,
  InternalAgentMetrics,
  InternalController,
} from "../../shared/api/internal.generated.ts";
import { LINK_CONTROLLER_PATH, UNKNOWN_RESULT } from "../../shared/api/names.ts";
import { METERED_INTERVAL } from "../../shared/config/keys.ts";
import type { ControllerConfig } from "../../shared/config/mod.ts";
import { DualTimestamp } from "../../shared/daemon/dual_timestamp.ts";
import type { Message } from "../../shared/dbus/codec/message.ts";
import type { Connection } from "../../shared/dbus/connection/connection.ts";
import { DBusError, ErrorName, ProtocolError } from "../../shared/dbus/errors.ts";
import { SignalRouter } from "../../shared/dbus/signals.ts";
import { LINK_LIMITS, MAX_EVENT_BYTES } from "../../shared/link/limits.ts";
import type { WatchedLink } from "../../shared/link/liveness.ts";
import { log } from "../../shared/log/mod.ts";
import { CANCELLED } from "../fleet/fleet_listing.ts";
import type { FleetNode, Link, PeerIdentity } from "../fleet/fleet_node.ts";
import type { Services } from "../services.ts";
import { LinkWatch } from "./link_watch.ts";

const SHUTDOWN_RESULT = "cancelled due to shutdown";

class AgentLink implements Link, WatchedLink {
  readonly node: FleetNode;
  readonly connection: Connection;
  readonly peer: PeerIdentity;
  meteredInterval = 0;

  constructor(node: FleetNode, { connection, peer }: Link) {
    this.node = node;
    this.connection = connection;
    this.peer = peer;
  }

  sendHeartbeat(): void {
    this.connection.emit({ path: LINK_CONTROLLER_PATH }, InternalController.signals.Heartbeat, []);
  }

  giveUp(silentMs: number): void {
    const { name } = this.node;
    log.info(
      `Did not receive heartbeat from node '${name}' since '${silentMs}'ms. Disconnecting it...`,
    );
    this.connection.close(new Error("Heartbeat timeout"));
  }
}

/** A signal always applies to the node of the link that it came over. */
function routeSignals(
  { jobs, metrics, dependencies }: Services,
  liveness: LinkWatch,
): SignalRouter<AgentLink> {
  const { signals } = InternalAgent;
  return new SignalRouter<AgentLink>()
    .on(signals.UnitPropertiesChanged, ({ node }, [unit, name, values]) => {
      node.watches.publish(unit, { kind: "properties", interface: name, values });
    })
    .on(signals.UnitStateChanged, ({ node }, [unit, active, sub, reason]) => {
      node.watches.publish(unit, { kind: "state", active, sub, reason });
    })
    .on(signals.UnitNew, ({ node }, [unit, reason]) => {
      node.watches.publish(unit, { kind: "new", reason });
    })
    .on(signals.UnitRemoved, ({ node }, [unit]) => {
      node.watches.publish(unit, { kind: "removed", reason: "real" });
    })
    .on(signals.Heartbeat, (link) => {
      link.node.lastSeen = DualTimestamp.now();
      liveness.noteHeartbeat(link);
    })
    .on(signals.JobStateChanged, ({ node }, args) => jobs.setState(node, ...args))
    .on(signals.JobDone, ({ node }, args) => jobs.finish(node, ...args))
    .on(signals.ProxyNew, ({ node }, args) => dependencies.add(node, ...args))
    .on(signals.ProxyRemoved, ({ node }, args) => dependencies.remove(node, ...args))
    .on(InternalAgentMetrics.signals.AgentJobMetrics, ({ node }, args) => {
      metrics.agentReported(node, ...args);
    });
}

function checkEventSize({ member, bytes: { length } }: Message): void {
  if (length <= MAX_EVENT_BYTES || member === InternalAgent.signals.UnitPropertiesChanged.name) {
    return;
  }
  throw new ProtocolError(`A ${member} of ${length} bytes is over the limit of ${MAX_EVENT_BYTES}`);
}

export class Links {
  readonly #services: Services;
  readonly #liveness: LinkWatch;
  readonly #signals: SignalRouter<AgentLink>;
  readonly #byConnection = new WeakMap<Connection, AgentLink>();

  constructor(services: Services, config: ControllerConfig) {
    this.#services = services;
    this.#liveness = new LinkWatch(config);
    this.#signals = routeSignals(services, this.#liveness);
  }

  configure(config: ControllerConfig): void {
    this.#liveness.configure(config);
  }

  /** Brings a node online, and sends it all subscriptions and dependencies again. */
  attach(node: FleetNode, registered: Link): void {
    const { api, fleet, signals, dependencies, metrics, renewals } = this.#services;
    const link = new AgentLink(node, registered);
    const { connection } = link;
    this.#byConnection.set(connection, link);
    connection.limits = LINK_LIMITS;
    connection.onClose = (reason) => this.#detach(link, reason);
    connection.onSignal = (message) => {
      checkEventSize(message);
      this.#signals.dispatch(link, message);
      if (link.meteredInterval > 0 && message.member !== InternalAgent.signals.Heartbeat.name) {
        node.lastEvent = performance.now();
      }
      api.throttle(connection);
    };
    node.lastSeen = DualTimestamp.now();
    node.linkBegan = performance.now();
    fleet.setLink(node, link);
    signals.nodeStatus(node);
    node.watches.nodeConnected();
    dependencies.nodeConnected(node);
    metrics.nodeConnected(node);
    renewals.nodeConnected(node);
    signals.fleetStatus();
    this.#liveness.watch(link);
  }

  /** @throws {DBusError} */
  setMetered(connection: Connection, interval: number): void {
    const { least, most } = METERED_INTERVAL;
    if (interval !== 0 && (interval < least || interval > most)) {
      throw new DBusError(
        ErrorName.InvalidArgs,
        `The interval must be from ${least} to ${most} ms`,
      );
    }
    const link = this.#byConnection.get(connection) as AgentLink;
    link.meteredInterval = interval;
    this.#liveness.pace(link);
  }

  /** Ends every link for a shutdown. Units and dependencies stay as they are, so monitors hear nothing. */
  closeAll(): void {
    const { fleet, jobs, signals } = this.#services;
    for (const node of fleet.list()) jobs.abandon(node, SHUTDOWN_RESULT);
    for (const node of fleet.list()) {
      const connection = node.link?.connection;
      if (connection === undefined) continue;
      connection.onClose = () => {};
      connection.close(CANCELLED, CANCELLED);
      fleet.setLink(node, undefined);
      signals.nodeStatus(node);
    }
    signals.fleetStatus();
  }

  #detach(link: AgentLink, reason: Error): void {
    const { fleet, signals, dependencies, jobs } = this.#services;
    const { node } = link;
    node.log.info(`Node '${node.name}' disconnected: ${reason.message}`, {
      BLUECHI_NODE: node.name,
    });
    this.#liveness.forget(link);
    node.linkLosses = [...node.linkLosses, performance.now()].slice(-KEPT_EVENTS);
    fleet.setLink(node, undefined);
    node.watches.nodeDisconnected();
    dependencies.nodeDisconnected(node);
    jobs.abandon(node, UNKNOWN_RESULT);
    signals.nodeStatus(node);
    signals.fleetStatus();
  }
}
