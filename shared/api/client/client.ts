import type { Bus, CallOptions } from "../../dbus/bus.ts";
import { ClosedError, ErrorName, hasErrorName } from "../../dbus/errors.ts";
import {
  Agent,
  Applications,
  Controller,
  Fleet,
  Health,
  Inspection,
  Metrics,
} from "../contract.generated.ts";
import { AGENT_NAME, CONTROLLER_NAME, METRICS_PATH, ROOT_PATH } from "../names.ts";
import { type ApplicationInfo, listHolds, toApplicationInfos } from "./applications.ts";
import { ignoreNotSupported, NodeOfflineError } from "./errors.ts";
import { EventQueue, type EventStream, type StreamOptions } from "./event_stream.ts";
import { explainErrors } from "./explain_errors.ts";
import {
  type FleetHealth,
  type HealthOptions,
  type LinkTraffic,
  listLinks,
  readHealth,
} from "./health.ts";
import { JobTracker } from "./job_tracker.ts";
import { type MonitorOptions, openMonitor, type UnitEvent, type UnitMonitor } from "./monitor.ts";
import { followNodes, type NodeChange } from "./node_changes.ts";
import { NodeClient } from "./node_client.ts";
import { createProxy, type ObjectProxy } from "./proxy.ts";
import {
  type CertificateInfo,
  type ContestedName,
  type DependencyInfo,
  type FleetStatus,
  type JobInfo,
  type NodeDetails,
  type NodeFacts,
  type NodeInfo,
  type NodeStatus,
  toNodeFacts,
  toUnitFileInfo,
  toUnitInfo,
  type UnitFileInfo,
  type UnitInfo,
} from "./records.ts";

/** Well under the 128 pending replies that dbus-daemon allows a connection. */
const NODES_AT_ONCE = 16;

export interface ListOptions extends CallOptions {
  /** Gets the nodes that the listing leaves out because they are offline, if there are any. */
  onOffline?(nodes: string[]): void;
}

/** A fleet, seen through its controller. What has no method here is on the proxies. */
export class Client implements AsyncDisposable {
  readonly bus: Bus;
  /** Every member of `org.eclipse.bluechi.Controller`. */
  readonly controller: ObjectProxy<typeof Controller>;
  /** Every member of `org.eclipse.bluechi.Fleet`. */
  readonly fleet: ObjectProxy<typeof Fleet>;
  /** Every member of `org.eclipse.bluechi.Inspection`. */
  readonly inspection: ObjectProxy<typeof Inspection>;
  /** Every member of `org.eclipse.bluechi.Applications`. */
  readonly applications: ObjectProxy<typeof Applications>;
  /** Every member of `org.eclipse.bluechi.Health`. */
  readonly health: ObjectProxy<typeof Health>;
  /** The signals of `org.eclipse.bluechi.Metrics`. */
  readonly metrics: ObjectProxy<typeof Metrics>;
  /** Every member of `org.eclipse.bluechi.Agent`, on this machine's agent. */
  readonly agent: ObjectProxy<typeof Agent>;
  readonly #explained: Bus;
  readonly #jobs: JobTracker;
  readonly #streams = new Set<Pick<EventQueue<unknown>, "fail" | "close">>();

  /** Takes over `bus`: closing the client closes it. */
  constructor(bus: Bus) {
    const explained = this.#explained = explainErrors(bus);
    const root = { destination: CONTROLLER_NAME, path: ROOT_PATH };
    this.bus = bus;
    this.controller = createProxy(explained, root, Controller);
    this.fleet = createProxy(explained, root, Fleet);
    this.inspection = createProxy(explained, root, Inspection);
    this.applications = createProxy(explained, root, Applications);
    this.health = createProxy(explained, root, Health);
    this.metrics = createProxy(explained, { ...root, path: METRICS_PATH }, Metrics);
    this.agent = createProxy(explained, { ...root, destination: AGENT_NAME }, Agent);
    this.#jobs = new JobTracker(explained);
    bus.closed.then((cause) => {
      for (const stream of this.#streams) stream.fail(new ClosedError({ cause }));
    });
  }

  /** One node. This sends nothing, so an unknown name fails only when it is used. */
  node(name: string): NodeClient {
    return new NodeClient(this.bus, this.#jobs, name);
  }

  async status(options?: CallOptions): Promise<FleetStatus> {
    return await this.controller.get("Status", options) as FleetStatus;
  }

  /** The configured nodes, in order. */
  async listNodes(options?: CallOptions): Promise<NodeInfo[]> {
    const rows = await this.controller.ListNodes(options);
    return rows.map(([name, path, status, ip]) => ({
      name,
      path,
      status: status as NodeStatus,
      ip,
    }));
  }

  /** The configured nodes with when each was last seen. @throws {NotSupportedError} */
  async listNodeDetails(options?: CallOptions): Promise<NodeDetails[]> {
    const rows = await this.fleet.ListNodeDetails(options);
    return rows.map(([name, status, ip, lastSeen]) => {
      return { name, status: status as NodeStatus, ip, lastSeen };
    });
  }

  /** The names that several machines claim. A controller before 0.3.0 knows of none. */
  async listContestedNames(options?: CallOptions): Promise<Map<string, ContestedName>> {
    const rows = await this.fleet.ListContestedNames(options).catch(ignoreNotSupported) ?? [];
    return new Map(
      rows.map(([name, holder, rivals]) => [name, { holder: holder || null, rivals }]),
    );
  }

  /**
   * The facts of these nodes, or with none of all. A node is left out if it is offline, is slow to
   * answer or has an older agent. @throws {NotSupportedError}
   */
  async listNodeFacts(
    nodes: readonly string[] = [],
    options?: CallOptions,
  ): Promise<Map<string, NodeFacts>> {
    const answers = await this.inspection.ListNodeFacts([...nodes], options);
    return new Map([...answers].map(([node, facts]) => [node, toNodeFacts(facts)]));
  }

  /** Each group with its nodes. @throws {NotSupportedError} */
  listGroups(options?: CallOptions): Promise<Map<string, string[]>> {
    return this.inspection.ListGroups(options);
  }

  /**
   * Which release each of these nodes runs, or with none each of all, and what waits for it.
   * `onOffline` gets the nodes that have not answered. @throws {NotSupportedError}
   */
  async listApplications(
    nodes: readonly string[] = [],
    options?: ListOptions,
  ): Promise<ApplicationInfo[]> {
    const [answers, holds, all] = await Promise.all([
      this.applications.ListApplications([...nodes], options),
      listHolds(this.bus, options),
      nodes.length > 0 ? nodes : this.listNodes(options).then((it) => it.map(({ name }) => name)),
    ]);
    const silent = all.filter((name) => !answers.has(name));
    if (silent.length > 0) options?.onOffline?.(silent);
    return toApplicationInfos(all, answers, holds);
  }

  /** The vitals, ailing units and last rolls of these nodes. @throws {NotSupportedError} */
  readHealth(nodes: readonly string[], options?: HealthOptions): Promise<FleetHealth> {
    return readHealth(this.health, nodes, options);
  }

  /** What the links of these nodes have cost, or of all. @throws {NotSupportedError} */
  listLinks(
    nodes: readonly string[] = [],
    options?: CallOptions,
  ): Promise<Map<string, LinkTraffic>> {
    return listLinks(this.health, nodes, options);
  }

  /** The jobs under way. @throws {NotSupportedError} */
  async listJobs(options?: CallOptions): Promise<JobInfo[]> {
    const rows = await this.fleet.ListJobs(options);
    return rows.map(([id, node, unit, type, state]) => ({ id, node, unit, type, state }));
  }

  /** The cross-node dependencies now held. @throws {NotSupportedError} */
  async listDependencies(options?: CallOptions): Promise<DependencyInfo[]> {
    const rows = await this.fleet.ListDependencies(options);
    return rows.map(([holder, node, unit, holderOnline]) => ({ holder, node, unit, holderOnline }));
  }

  /** When the fleet's certificates expire. @throws {NotSupportedError} */
  async listCertificates(options?: CallOptions): Promise<CertificateInfo[]> {
    return (await this.fleet.ListCertificateExpiries(options)).map(([kind, name, expiry]) => {
      return {
        kind: kind as CertificateInfo["kind"],
        name,
        expires: new Date(Number(expiry / 1000n)),
      };
    });
  }

  /** The loaded units of every online node, however many there are. */
  listUnits(options?: ListOptions): Promise<UnitInfo[]> {
    const all = this.controller.ListUnits(options);
    return this.#gather(all, toUnitInfo, (node) => node.listUnits(options), options);
  }

  /** The unit files of every online node, however many there are. */
  listUnitFiles(options?: ListOptions): Promise<UnitFileInfo[]> {
    const all = this.controller.ListUnitFiles(options);
    return this.#gather(all, toUnitFileInfo, (node) => node.listUnitFiles(options), options);
  }

  /** Follows units. Those named and loaded are reported first, with their current state. */
  monitor(options: MonitorOptions = {}): Promise<UnitMonitor> {
    return this.#open(options, (queue: EventQueue<UnitEvent>) => {
      return openMonitor(this.#explained, queue, options);
    });
  }

  /**
   * Follows nodes as they come and go; call `listNodes` afterwards for where they start. The
   * stream fails with `NotRunningError` when the controller goes away.
   */
  nodeChanges(options: StreamOptions = {}): Promise<EventStream<NodeChange>> {
    return this.#open(options, (queue: EventQueue<NodeChange>) => followNodes(this.bus, queue));
  }

  /** Ends the streams and the connection. Calls and job waits fail with `ClosedError`. */
  async close(): Promise<void> {
    const streams = [...this.#streams].map((stream) => stream.close());
    this.bus.close();
    await Promise.all([...streams, this.bus.closed]);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #open<T, Stream>(
    options: StreamOptions,
    start: (queue: EventQueue<T>) => Promise<Stream>,
  ): Promise<Stream> {
    const queue = new EventQueue<T>(options);
    this.#streams.add(queue);
    queue.defer(() => this.#streams.delete(queue));
    try {
      return await start(queue);
    } catch (error) {
      await queue.close();
      throw error;
    }
  }

  /** Flattens a fleet-wide listing, or asks node by node if it is too large for one message. */
  async #gather<Row, T>(
    all: Promise<Map<string, Row[]>>,
    toRecord: (node: string, row: Row) => T,
    ask: (node: NodeClient) => Promise<T[]>,
    options?: ListOptions,
  ): Promise<T[]> {
    const lists = await all.then(
      (rows) =>
        new Map([...rows].map(([node, it]) => [node, it.map((row) => toRecord(node, row))])),
      (error: unknown) => {
        if (hasErrorName(error, ErrorName.LimitsExceeded)) return this.#askEach(ask, options);
        throw error;
      },
    );
    if (options?.onOffline) {
      const names = (await this.listNodes(options)).map(({ name }) => name);
      const offline = names.filter((name) => !lists.has(name));
      if (offline.length > 0) options.onOffline(offline);
    }
    return [...lists.values()].flat();
  }

  /** The list of each node that is online when its turn comes. */
  async #askEach<T>(
    ask: (node: NodeClient) => Promise<T[]>,
    options?: CallOptions,
  ): Promise<Map<string, T[]>> {
    const online = (await this.listNodes(options)).filter(({ status }) => status === "online");
    const lists = new Map(online.map(({ name }): [string, T[]] => [name, []]));
    let next = 0;
    const work = async (): Promise<void> => {
      while (next < online.length) {
        const { name } = online[next++];
        await ask(this.node(name)).then((list) => lists.set(name, list), (error: unknown) => {
          if (error instanceof NodeOfflineError) return lists.delete(name);
          next = online.length;
          throw error;
        });
      }
    };
    await Promise.all(Array.from({ length: NODES_AT_ONCE }, work));
    return lists;
  }
}
