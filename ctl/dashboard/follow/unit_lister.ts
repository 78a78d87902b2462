import { deadline, ignoreTimeout } from "../../../shared/async/deadline.ts";
import { limiter } from "../../../shared/async/limiter.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import type { NodeState } from "../model/fleet_state.ts";
import type { UnitTable } from "../model/unit_table.ts";
import type { ControllerWatch } from "./controller_watch.ts";

// A listing that takes long gives up its turn, so that hung nodes do not hold up the others. With
// the 25 s that a call may take, these keep well under the bus's 128 pending replies.
const AT_ONCE = 4;
const TURN_MS = 1500;

/** How long a node is left alone after a listing, however fast its units come and go. */
const REST_MS = 700;
const REST_AFTER_FAILURE_MS = 3000;

const FAILURES_DATED = 20;
const UNIT_INTERFACE = "org.freedesktop.systemd1.Unit";

/** Lists the units of nodes, a few nodes at a time. */
export class UnitLister {
  readonly #watch: ControllerWatch;
  readonly #limit = limiter(AT_ONCE);
  readonly #queued = new Set<NodeState>();
  /** The nodes being listed or resting, and whether each was asked for again meanwhile. */
  readonly #busy = new Map<NodeState, boolean>();

  constructor(watch: ControllerWatch) {
    this.#watch = watch;
  }

  request(node: NodeState): void {
    if (this.#busy.has(node)) return void this.#busy.set(node, true);
    if (this.#queued.has(node)) return;
    this.#queued.add(node);
    this.#watch.spawn(() => this.#limit(() => this.#takeTurn(node)));
  }

  async #takeTurn(node: NodeState): Promise<void> {
    this.#queued.delete(node);
    if (!this.#watch.open || node.units === null) return;
    this.#busy.set(node, false);
    const listing = this.#list(node, node.units);
    this.#watch.spawn(() => listing.then(() => this.#rest(node)));
    await deadline(listing, { timeout: TURN_MS }).catch(ignoreTimeout);
  }

  async #rest(node: NodeState): Promise<void> {
    await this.#watch.sleep(node.problem ? REST_AFTER_FAILURE_MS : REST_MS);
    const again = this.#busy.get(node) || node.problem !== "";
    this.#busy.delete(node);
    if (again) this.request(node);
  }

  async #list(node: NodeState, table: UnitTable): Promise<void> {
    const { client, state } = this.#watch;
    let problem = "";
    try {
      await table.refill(async () => {
        const rows = await client.node(node.name).api.ListUnits();
        return rows.map(([name, description, load, active, sub]) => {
          return { name, description, load, active, sub };
        });
      });
    } catch (error) {
      problem = messageOf(error);
    }
    if (!this.#watch.open || node.units !== table) return;
    node.problem = problem;
    state.changed();
    if (problem === "") await this.#dateFailures(node.name, table);
  }

  /** `ListUnits` has no times, so ask when each failed unit failed. */
  async #dateFailures(node: string, table: UnitTable): Promise<void> {
    const { api } = this.#watch.client.node(node);
    const undated = [...table.failed()].slice(0, FAILURES_DATED).filter(({ since }) => since === 0);
    for (const unit of undated) {
      const time = await api.GetUnitProperty(unit.name, UNIT_INTERFACE, "StateChangeTimestamp")
        .catch(() => undefined);
      if (typeof time?.value !== "bigint") return;
      table.date(unit, Number(time.value / 1000n));
      this.#watch.state.changed();
    }
  }
}
