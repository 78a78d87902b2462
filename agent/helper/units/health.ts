import { poll } from "../../../shared/async/poll.ts";
import { lastLines } from "../../../shared/systemd/journalctl.ts";
import { StepFailure } from "../step_failure.ts";
import { isIll, show, Unit } from "./query.ts";

const SETTLE_POLL_MS = 250;

/** A unit that must not fail, and how often it had been restarted before. */
export interface Watched {
  readonly id: string;
  /** It must also stay active, unless it is one that runs only for a while. */
  readonly mustRun: boolean;
  readonly restarts: number;
}

/** What is wrong with a unit, as words that follow "it". */
export function illness(
  now: Unit,
  first: Unit,
  { mustRun, restarts }: Watched,
): string | undefined {
  const { Type, Result, ExecMainStatus, InvocationID, ConditionResult } = now.properties;
  if (isIll(now.condition)) {
    if (Result === "exit-code" && ExecMainStatus !== "0") {
      return `exited with status ${ExecMainStatus}`;
    }
    if (Result === "signal" || Result === "core-dump") {
      return `was killed by signal ${ExecMainStatus}`;
    }
    return Result === "success" ? "exited with status 0" : `has failed (${Result ?? now.state})`;
  }
  if (now.restarts > restarts) return "crashed and was restarted";
  if (!mustRun || Type === "oneshot" || now.isOnDemand) return undefined;
  if (now.condition !== "running") {
    const wasTested = Number(now.properties.ConditionTimestampMonotonic) > 0;
    const isSkipped = now.condition === "stopped" && wasTested && ConditionResult === "no";
    return `is ${now.state}${isSkipped ? ": a condition of it is not met" : ""}`;
  }
  return InvocationID === first.properties.InvocationID ? undefined : "was restarted";
}

/** The units that a deployment has changed, which must now stay well. */
export class Health {
  readonly #watched = new Map<string, Watched & { first?: Unit }>();

  watch(unit: Watched): void {
    if (!this.#watched.has(unit.id)) this.#watched.set(unit.id, unit);
  }

  /** @throws {StepFailure} If a unit has stopped, or has crashed and been started again. */
  async verify(): Promise<void> {
    const watched = [...this.#watched.values()];
    const ill = (await show(this.#watched.keys())).flatMap((unit, at) => {
      const how = illness(unit, watched[at].first ??= unit, watched[at]);
      return how === undefined
        ? []
        : [{ id: unit.id, how, isStopped: unit.condition === "stopped" }];
    });
    if (ill.length === 0) return;
    // One that has merely stopped is more likely a victim than the cause.
    const { id, how } = ill.find(({ isStopped }) => !isStopped) ?? ill[0];
    throw new StepFailure(`${id} did not stay active: it ${how}`, await lastLines([id]));
  }

  async settle(ms: number, signal: AbortSignal): Promise<void> {
    if (this.#watched.size === 0) return;
    await poll(() => this.verify(), { interval: SETTLE_POLL_MS, timeout: ms, signal });
  }
}
