// The steps from the swap to the confirmation, in their order and with their deadlines.

import { deadline, ignoreTimeout } from "../../../shared/async/deadline.ts";
import { poll } from "../../../shared/async/poll.ts";
import { DEFAULT_STEP_MS, type TransactionSettings } from "../../../shared/helper/protocol.ts";
import { lastLines } from "../../../shared/systemd/journalctl.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { formatDuration } from "../../../shared/text/time.ts";
import { Requester } from "../requester.ts";
import { runShell } from "../run_shell.ts";
import { StepFailure } from "../step_failure.ts";
import type { SideEffects } from "../units/expectations.ts";
import { Health } from "../units/health.ts";
import { UnitChange } from "../units/unit_change.ts";
import { Pending } from "./pending.ts";
import type { DeploymentRecord } from "./record.ts";
import { reloadSystem } from "./reload.ts";

const CHECK_RETRY_MS = 500;
/** How often the node makes sure that it can still be reached while it waits for jobs. */
const PING_MS = 10_000;

function describeMs(ms: number): string {
  return formatDuration(BigInt(Math.round(ms * 1000)));
}

export class Activation {
  readonly #requester: Requester;
  readonly #settings: TransactionSettings;
  readonly #ended = new AbortController();
  #step = "";

  constructor(requester: Requester, settings: TransactionSettings) {
    this.#requester = requester;
    this.#settings = settings;
  }

  /** @throws If any step fails. No later step then begins, so none runs beside the undo. */
  run(
    record: DeploymentRecord,
    pending: Pending,
    units: UnitChange,
  ): Promise<SideEffects> {
    const { signal } = this.#ended;
    return this.#inTime(async () => {
      if (units.stopped.length > 0) {
        await this.#jobs(`stopping ${units.stopped.join(" ")}`, () => units.stop());
      }
      signal.throwIfAborted();
      pending.swap();
      await this.#validate();
      await this.#timed("reloading systemd", () => units.load(() => reloadSystem(record, signal)));
      if (units.restarted.length > 0) {
        await this.#jobs(`restarting ${units.restarted.join(" ")}`, () => units.restart(signal));
      }
      if (units.reloaded.length > 0) {
        await this.#jobs(`reloading ${units.reloaded.join(" ")}`, () => units.reload(signal));
      }
      const { settle, check } = this.#settings;
      await this.#timed("settling", () => units.health.settle(settle, signal), settle);
      await this.#check([...units.restarted, ...units.reloaded], units.health);
      if (check !== undefined) await units.health.verify();
      const sideEffects = await units.review();
      await this.#timed("waiting for the confirmation", () => this.#askRequester());
      return sideEffects;
    });
  }

  /** For a node that has all the files already. @throws {StepFailure} */
  checkOnly(): Promise<void> {
    return this.#inTime(() => this.#validate().then(() => this.#check([], new Health())));
  }

  async #validate(): Promise<void> {
    const { validate } = this.#settings;
    if (validate === undefined) return;
    const { code, lines } = await this.#timed(
      "validating",
      () => runShell(validate, [], this.#ended.signal),
    );
    if (code !== 0) {
      throw new StepFailure(`the validation has failed with exit status ${code}`, lines);
    }
  }

  async #check(units: readonly string[], health: Health): Promise<void> {
    const [{ check, checkWithin = 0 }, { signal }] = [this.#settings, this.#ended];
    if (check === undefined) return;
    let last = { code: 0, lines: [] as string[] };
    const passes = async (): Promise<boolean> => {
      last = await runShell(check, [], signal);
      // There is no use in trying again once a unit has failed.
      if (last.code !== 0 && checkWithin > 0) await health.verify();
      return last.code === 0;
    };
    const retries = { interval: CHECK_RETRY_MS, timeout: checkWithin, signal };
    if (await this.#timed("running the check", () => poll(passes, retries), checkWithin)) return;
    const tries = checkWithin > 0 ? `, and has not passed within ${describeMs(checkWithin)}` : "";
    throw new StepFailure(`the check has failed with exit status ${last.code}${tries}`, [
      ...await lastLines(units),
      ...last.lines,
    ]);
  }

  async #askRequester(): Promise<void> {
    await this.#requester.send({ type: "confirm" });
    await this.#requester.expect("confirmed");
  }

  /** With `confirmWithin`, that is the one deadline for all steps. */
  #inTime<T>(steps: () => Promise<T>): Promise<T> {
    return this.#within(this.#settings.confirmWithin, steps()).finally(() => this.#ended.abort());
  }

  /** Without it, each step has a deadline of its own. */
  #timed<T>(step: string, work: () => Promise<T>, extraMs = 0): Promise<T> {
    this.#begin(step);
    const hasOwn = this.#settings.confirmWithin === undefined;
    return this.#within(hasOwn ? DEFAULT_STEP_MS + extraMs : undefined, work());
  }

  /** A job then takes as long as its unit allows, provided that the node stays in reach. */
  async #jobs(step: string, work: () => Promise<void>): Promise<void> {
    this.#begin(step);
    const jobs = work().then(() => true);
    const timeout = this.#settings.confirmWithin === undefined ? PING_MS : undefined;
    while (!await deadline(jobs, { timeout }).catch(ignoreTimeout)) {
      await this.#within(DEFAULT_STEP_MS, this.#askRequester());
    }
  }

  #within<T>(timeout: number | undefined, work: Promise<T>): Promise<T> {
    const timeoutError = (): Error =>
      new UserError(
        `not confirmed within ${
          describeMs(timeout ?? 0)
        }, while ${this.#step}. --confirm-within sets that limit`,
      );
    return deadline(work, { timeout, timeoutError });
  }

  #begin(step: string): void {
    this.#ended.signal.throwIfAborted();
    this.#requester.step(this.#step = step);
  }
}
