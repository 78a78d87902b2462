import type { Client } from "../../../shared/api/client/client.ts";
import { ignoreNotSupported } from "../../../shared/api/client/errors.ts";
import type { DependencyInfo } from "../../../shared/api/client/mod.ts";
import type { CertificateInfo, ContestedName } from "../../../shared/api/client/records.ts";
import type { Cause } from "../../diagnosis/causes.ts";
import type { Described } from "../../diagnosis/node_records.ts";
import { examine } from "../../diagnosis/problems/examine.ts";
import { parseThresholds, type Thresholds } from "../../diagnosis/problems/thresholds.ts";
import type { Link } from "../page/view.ts";
import { FleetHealth, type Look } from "./health.ts";
import { Lookups } from "./lookups.ts";
import { RecentJobs } from "./recent_jobs.ts";
import { Series } from "./series.ts";
import { UnitTable } from "./unit_table.ts";

const MAX_UNIT_GRAPHS = 200;

export interface NodeState {
  readonly name: string;
  address: string;
  lastSeen: number;
  /** Null while the node is offline. It gets a new table each time that it comes online. */
  units: UnitTable | null;
  /** Why the last attempt to list its units failed. */
  problem: string;
}

/** What is known of a proxy unit, beyond its state. */
export interface ProxyDetails {
  /** The units on its node that need it. */
  readonly neededBy: readonly string[];
  readonly cause: Cause | undefined;
}

/** The last known state of the fleet. Whoever writes to it calls `changed`. */
export class FleetState {
  link: Link = { state: "connecting", reason: "", since: Date.now() };
  /** In the order of the controller's configuration. */
  nodes: Map<string, NodeState> = new Map();
  readonly jobs: RecentJobs = new RecentJobs();
  /** Null if the controller cannot list them. */
  dependencies: readonly DependencyInfo[] | null = [];
  contests: ReadonlyMap<string, ContestedName> = new Map();
  certificates: readonly CertificateInfo[] = [];
  /** For what is asked only on demand. Undefined while the controller is lost. */
  client: Client | undefined;
  readonly facts: Lookups<Described> = new Lookups(() => this.changed());
  readonly proxies: Lookups<ProxyDetails> = new Lookups(() => this.changed());
  readonly health: FleetHealth = new FleetHealth(() => this.#look(), () => this.changed());
  readonly unitGraphs: Series = new Series(MAX_UNIT_GRAPHS);
  readonly #thresholds: Thresholds;
  readonly #watchers = new Map<() => void, string>();

  constructor(thresholds: Thresholds = parseThresholds()) {
    this.#thresholds = thresholds;
  }

  /** The names of the nodes that someone is looking at. */
  get watchedNodes(): Set<string> {
    return new Set(this.#watchers.values());
  }

  /**
   * Calls `watcher` after every change, until the result is disposed. `node` is the one it shows.
   */
  watch(watcher: () => void, node = ""): Disposable {
    this.#watchers.set(watcher, node);
    return { [Symbol.dispose]: () => void this.#watchers.delete(watcher) };
  }

  changed(): void {
    for (const watcher of this.#watchers.keys()) watcher();
  }

  setLink(state: Link["state"], reason = ""): void {
    this.link = { state, reason, since: state === this.link.state ? this.link.since : Date.now() };
    this.changed();
  }

  /** Keeps `health` current, and does so at once when a node or a failed unit comes or goes. */
  refreshHealth(): Promise<void> {
    if (this.client === undefined) return Promise.resolve();
    const counts = [...this.nodes.values()].map(({ units }) => units?.counts.failed ?? "-");
    return this.health.refresh(`${this.link.since} ${this.contests.size} ${counts}`);
  }

  async #look(): Promise<Look> {
    const { client, nodes } = this;
    if (client === undefined) throw new Error("The controller is unreachable");
    const [examination, groups = new Map()] = await Promise.all([
      examine(client, {
        nodes: [...nodes.values()].map(({ name, units }) => ({
          name,
          status: units ? "online" : "offline",
        })),
        thresholds: this.#thresholds,
        polls: true,
        knownUnits(name) {
          const { units, problem } = nodes.get(name) ?? {};
          if (problem) throw new Error(problem);
          return units?.listed ? [...units.all()] : undefined;
        },
      }),
      client.listGroups().catch(ignoreNotSupported),
    ]);
    return { ...examination, groups };
  }
}

/** Records whether a node is online. Returns whether that is a change. */
export function setOnline(node: NodeState, online: boolean): boolean {
  if (online === (node.units !== null)) return false;
  node.units = online ? new UnitTable() : null;
  node.problem = "";
  return true;
}
