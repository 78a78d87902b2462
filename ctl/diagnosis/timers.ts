// When a timer runs next, and how its last run went.
import type { NodeClient } from "../../shared/api/client/node_client.ts";
import type { Value } from "../../shared/dbus/values.ts";
import { describeResult } from "./trouble.ts";
import { readUnitDetails, type UnitDetails } from "./unit_details.ts";

const NEVER = 2n ** 64n - 1n;

/** Times are in microseconds since 1970, by the node's clock. */
export interface TimerDetails {
  readonly next: bigint | null;
  readonly last: bigint | null;
  readonly activates: string;
  /** `success`, `running`, `unknown`, or why it has failed. Null if it has not run. */
  readonly lastResult: string | null;
}

function timeOf(value: Value | undefined): bigint | null {
  return typeof value === "bigint" && value > 0n && value !== NEVER ? value : null;
}

function resultOf(unit: UnitDetails): string {
  if (unit.active === "activating" || unit.sub === "running") return "running";
  // A persistent timer remembers a run from before the boot, but its service does not.
  if (unit.since === null) return "unknown";
  // `reset-failed` clears the result, but not the exit status.
  return ["", "success"].includes(unit.result) && !unit.exit?.status
    ? "success"
    : describeResult(unit);
}

export async function readTimer(node: NodeClient, timer: string): Promise<TimerDetails> {
  const properties = await node.unitProperties(timer);
  const [byCalendar, byUptime, changed, changedAtUptime, last] = [
    "NextElapseUSecRealtime",
    "NextElapseUSecMonotonic",
    "StateChangeTimestamp",
    "StateChangeTimestampMonotonic",
    "LastTriggerUSec",
  ].map((name) => timeOf(properties[name]));
  // Its last change is known on both clocks, and so converts one to the other.
  const converted = byUptime && changed && changedAtUptime && byUptime - changedAtUptime + changed;
  const [next = null] = [byCalendar, converted].flatMap((it) => it || []).sort((a, b) =>
    Number(a - b)
  );
  const activates = String(properties.Unit ?? "");
  if (last === null || activates === "") return { next, last, activates, lastResult: null };
  return { next, last, activates, lastResult: resultOf(await readUnitDetails(node, activates)) };
}
