import type { HealthReport, NodeHealth } from "../../../shared/api/client/health.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import type { Examination } from "../../diagnosis/problems/examine.ts";
import { foldFindings, type Problem } from "../../diagnosis/problems/problem.ts";
import { Series } from "./series.ts";

const FRESH_MS = 4000;
/** However fast the fleet changes, looking at it takes at most this share of the time. */
const BUSY_SHARE = 0.2;
const MAX_NODE_GRAPHS = 2000;

export interface Look extends Examination {
  readonly groups: ReadonlyMap<string, readonly string[]>;
}

/** A look at the fleet, arranged for pages. */
export interface Picture extends Examination {
  readonly problems: readonly Problem[];
  readonly byNode: ReadonlyMap<string, NodeHealth>;
  readonly groupsByNode: ReadonlyMap<string, readonly string[]>;
}

function arrange({ groups, ...look }: Look): Picture {
  const pairs = [...groups].flatMap(([group, nodes]) => nodes.map((node) => ({ group, node })));
  return {
    ...look,
    problems: foldFindings(look.findings),
    byNode: new Map(look.nodes.map((it) => [it.node, it])),
    groupsByNode: new Map(
      [...Map.groupBy(pairs, ({ node }) => node)].map(([node, it]) => [
        node,
        it.map(({ group }) => group).sort(),
      ]),
    ),
  };
}

/** How the nodes are. They are asked only while a page is open, or for a scrape. */
export class FleetHealth {
  /** Undefined until the first look, and after one that has failed. */
  picture: Picture | undefined;
  /** Why the last look has failed. */
  failure = "";
  readonly graphs: Series = new Series(MAX_NODE_GRAPHS);
  readonly #look: () => Promise<Look>;
  readonly #onChange: () => void;
  #reading: Promise<void> | undefined;
  #version = "";
  #readAt = -Infinity;
  #restsUntil = -Infinity;

  constructor(look: () => Promise<Look>, onChange: () => void) {
    this.#look = look;
    this.#onChange = onChange;
  }

  reportOf(node: string): HealthReport | undefined {
    return this.picture?.byNode.get(node)?.report ?? undefined;
  }

  /** Looks again if the last look is old, or was at another `version` of the fleet. It never fails. */
  refresh(version: string): Promise<void> {
    const now = performance.now();
    const isDue = version !== this.#version || now > this.#readAt + FRESH_MS;
    // Nobody has looked for a while, and what was true then must not pass for the present.
    if (!this.#reading && now > Math.max(this.#readAt, this.#restsUntil) + 3 * FRESH_MS) {
      this.picture = undefined;
    }
    if (isDue && (now >= this.#restsUntil || !this.picture && !this.failure)) {
      this.#reading ??= this.#read(version).finally(() => this.#reading = undefined);
    }
    return this.#reading ?? Promise.resolve();
  }

  async #read(version: string): Promise<void> {
    const [began, earlier] = [performance.now(), this.picture?.byNode];
    try {
      [this.picture, this.failure] = [arrange(await this.#look()), ""];
    } catch (error) {
      [this.picture, this.failure] = [undefined, messageOf(error)];
    }
    for (const { node, report } of this.picture?.nodes ?? []) {
      const { cpus = 0, cpuTime = 0, memorySize = 0, memoryAvailable = 0 } = report?.system ?? {};
      // A metered node's report is repeated.
      const isRepeated =
        JSON.stringify(report?.system) === JSON.stringify(earlier?.get(node)?.report?.system);
      if (cpus > 0 && !isRepeated) {
        this.graphs.add(node, cpuTime / cpus, memorySize - memoryAvailable);
      }
    }
    [this.#version, this.#readAt] = [version, performance.now()];
    // The wait for a silent node is no work, so the rest has a limit.
    this.#restsUntil = this.#readAt +
      Math.min((this.#readAt - began) * (1 / BUSY_SHARE - 1), FRESH_MS);
    this.#onChange();
  }
}
