import { delay } from "../../../shared/async/delay.ts";
import { StepFailure } from "./step_failure.ts";
import { lastLines, type Properties, show } from "./units.ts";

const SETTLE_POLL_MS = 250;

function hasStayedActive(now: Properties, first: Properties): boolean {
  if (now.Type === "oneshot" && now.ActiveState === "inactive") return true;
  return ["active", "reloading", "refreshing"].includes(now.ActiveState ?? "") &&
    now.InvocationID === first.InvocationID;
}

function hasNotFailed(
  { ActiveState, SubState, NRestarts }: Properties,
  first: Properties,
): boolean {
  return ActiveState !== "failed" && !SubState?.startsWith("auto-restart") &&
    !(Number(NRestarts) > Number(first.NRestarts));
}

/** Units that have just been restarted, and must now stay as they are. */
export class Health {
  readonly #units: readonly string[];
  readonly #related: readonly string[];
  #first: Properties[] | undefined;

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
    await this.verify();
    const end = performance.now() + (this.#units.length > 0 ? ms : 0);
    while (performance.now() < end && !signal?.aborted) {
      await delay(Math.min(SETTLE_POLL_MS, end - performance.now()));
      await this.verify();
    }
  }
}
