import { poll } from "../../../shared/async/poll.ts";
import { lastLines } from "../../../shared/systemd/journalctl.ts";
import type { UnitProperties } from "../../../shared/systemd/systemctl.ts";
import { StepFailure } from "./step_failure.ts";
import { show } from "./units.ts";

const SETTLE_POLL_MS = 250;

function hasStayedActive(now: UnitProperties, first: UnitProperties): boolean {
  if (now.Type === "oneshot" && now.ActiveState === "inactive") return true;
  return ["active", "reloading", "refreshing"].includes(now.ActiveState ?? "") &&
    now.InvocationID === first.InvocationID;
}

function hasNotFailed(
  { ActiveState, SubState, NRestarts }: UnitProperties,
  first: UnitProperties,
): boolean {
  return ActiveState !== "failed" && !SubState?.startsWith("auto-restart") &&
    !(Number(NRestarts) > Number(first.NRestarts));
}

/** Units that have just been restarted, and must now stay as they are. */
export class Health {
  readonly #units: readonly string[];
  readonly #related: readonly string[];
  #first: UnitProperties[] | undefined;

  /** @param related These need not run, but must not fail. */
  constructor(units: readonly string[], related: readonly string[] = []) {
    this.#units = units;
    this.#related = related;
  }

  /** @throws {StepFailure} If a unit has stopped, or has crashed and been started again. */
  async verify(): Promise<void> {
    const units = await show([...this.#units, ...this.#related]);
    this.#first ??= units;
    for (const [at, unit] of units.entries()) {
      if ((at < this.#units.length ? hasStayedActive : hasNotFailed)(unit, this.#first[at])) {
        continue;
      }
      const { Id = "", ActiveState, SubState } = unit;
      const how = ActiveState === "active"
        ? "has been started again"
        : `is ${ActiveState} (${SubState})`;
      throw new StepFailure(`${Id} did not stay active: it ${how}`, await lastLines([Id]));
    }
  }

  async settle(ms: number, signal?: AbortSignal): Promise<void> {
    const timeout = this.#units.length > 0 ? ms : 0;
    await poll(() => this.verify(), { interval: SETTLE_POLL_MS, timeout, signal });
  }
}
