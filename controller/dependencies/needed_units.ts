import { InternalAgent } from "../../shared/api/internal.generated.ts";
import type { FleetNode } from "../fleet/fleet_node.ts";

const { StartDep, StopDep } = InternalAgent.methods;

const MAX_MISSED_STOPS = 4096;

interface Needs {
  readonly counts: Map<string, number>;
  /** Releases that the node missed while offline, with the time at which each becomes too old. */
  readonly missedStops: Map<string, number>;
}

/** Counts who needs each unit, and has its node keep it running until nobody does. */
export class NeededUnits {
  readonly #needs = new WeakMap<FleetNode, Needs>();

  add(node: FleetNode, unit: string): void {
    const needs = this.#needs.get(node) ?? { counts: new Map(), missedStops: new Map() };
    this.#needs.set(node, needs);
    needs.counts.set(unit, (needs.counts.get(unit) ?? 0) + 1);
    needs.missedStops.delete(unit);
    // Sent for every holder, not only the first, since the unit may have stopped meanwhile.
    send(node, unit, StartDep);
  }

  /**
   * An offline node gets its `StopDep` if it returns within `remindForMs`. A later one could undo a
   * `StartDep` from another controller, and by then the agent releases the unit by itself.
   */
  remove(node: FleetNode, unit: string, remindForMs: number): void {
    const needs = this.#needs.get(node);
    const count = needs?.counts.get(unit);
    if (needs === undefined || count === undefined) return;
    if (count > 1) return void needs.counts.set(unit, count - 1);
    needs.counts.delete(unit);
    if (node.link !== undefined) send(node, unit, StopDep);
    else if (needs.missedStops.size < MAX_MISSED_STOPS) {
      needs.missedStops.set(unit, performance.now() + remindForMs);
    }
  }

  nodeConnected(node: FleetNode): void {
    const needs = this.#needs.get(node);
    if (needs === undefined) return;
    for (const unit of needs.counts.keys()) send(node, unit, StartDep);
    for (const [unit, tooOldAt] of needs.missedStops) {
      if (performance.now() < tooOldAt) send(node, unit, StopDep);
    }
    needs.missedStops.clear();
  }
}

function send(node: FleetNode, unit: string, method: typeof StartDep): void {
  if (node.link === undefined) return;
  const verb = method === StartDep ? "Starting" : "Stopping";
  node.log.info(`${verb} dependency ${unit} on node ${node.name}`);
  node.post(method, [unit]);
}
