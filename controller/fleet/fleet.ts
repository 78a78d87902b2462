import type { NodeConfig } from "../../shared/config/mod.ts";
import { Contest } from "./contest.ts";
import { FleetNode, type Link } from "./fleet_node.ts";

export type FleetStatus = "up" | "degraded" | "down";

/** The configured nodes, in the configuration's order. */
export class Fleet {
  #nodes = new Map<string, FleetNode>();
  #onlineCount = 0;

  get size(): number {
    return this.#nodes.size;
  }

  get onlineCount(): number {
    return this.#onlineCount;
  }

  get status(): FleetStatus {
    if (this.#onlineCount === 0) return "down";
    return this.#onlineCount === this.#nodes.size ? "up" : "degraded";
  }

  get(name: string): FleetNode | undefined {
    return this.#nodes.get(name);
  }

  list(): FleetNode[] {
    return [...this.#nodes.values()];
  }

  setLink(node: FleetNode, link: Link | undefined): void {
    this.#onlineCount += Number(link !== undefined) - Number(node.link !== undefined);
    node.link = link;
  }

  /** Takes a new list of nodes. Those that stay keep their state. */
  configure(configs: readonly NodeConfig[]): { added: FleetNode[]; removed: FleetNode[] } {
    const before = this.#nodes;
    this.#nodes = new Map(configs.map((config) => {
      const node = before.get(config.name) ?? new FleetNode(config);
      // An eviction shuts out every machine that has claimed the name.
      if (config.certificateGeneration !== node.config.certificateGeneration && !node.link) {
        node.contest = new Contest();
      }
      node.config = config;
      return [config.name, node];
    }));
    return {
      added: this.list().filter(({ name }) => !before.has(name)),
      removed: [...before.values()].filter(({ name }) => !this.#nodes.has(name)),
    };
  }
}
