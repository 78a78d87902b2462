import { SystemdManager } from "../../shared/api/systemd.generated.ts";
import { setTimer, type Timer } from "../../shared/async/timers.ts";
import { ClosedError } from "../../shared/dbus/errors.ts";
import { log } from "../../shared/log/mod.ts";
import type { LocalSystemd } from "../systemd/local_systemd.ts";

const { StartUnit } = SystemdManager.methods;

const DEP_UNIT = /^bluechi-dep@(.+)$/;

/** The subscriptions of the link that sent `StartDep`. Proxies learn of a failure through them. */
interface Subscriber {
  follows(unit: string): boolean;
  expectStart(unit: string): () => void;
  reportFailedStart(unit: string): void;
}

interface Request {
  /** Undefined if an earlier agent got the request. */
  readonly subscriber?: Subscriber;
  /** The start failed before the controller had subscribed to the target. */
  hasUnreportedFailure?: boolean;
}

/** The `bluechi-dep@` units that keep a unit of this node needed on behalf of other nodes. */
export class DepUnits {
  readonly #local: LocalSystemd;
  /** Each target, with the latest request for it. */
  readonly #wanted = new Map<string, Request>();
  #sweep: Timer | undefined;

  constructor(local: LocalSystemd) {
    this.#local = local;
  }

  /**
   * Takes over the `bluechi-dep@` units that an earlier agent started. They may be unneeded by now.
   */
  adoptRunning(): void {
    for (const { name, active } of this.#local.units.list()) {
      const target = DEP_UNIT.exec(name)?.[1];
      if (target !== undefined && active === "active") this.#wanted.set(target, {});
    }
  }

  /** @param refusal Fails the request, if this node does not let the controller start the target. */
  start(target: string, subscriber: Subscriber, refusal?: Error): void {
    log.info(`Starting dependency bluechi-dep@${target}`);
    const request: Request = { subscriber };
    this.#wanted.set(target, request);
    const before = this.#local.units.get(target);
    const wasFollowed = subscriber.follows(target);
    const fail = (why: string): void => {
      const now = this.#local.units.get(target);
      // After `StopDep`, the old start job ends as canceled. That must not fail a newer request.
      if (this.#wanted.get(target) !== request || now?.active === "active") return;
      log.error(`Cannot start dependency bluechi-dep@${target}: ${why}`);
      // If the target itself went to `failed`, that event has already reached the proxies.
      const hasTold = wasFollowed && now !== before && now?.active === "failed";
      if (!subscriber.follows(target)) request.hasUnreportedFailure = true;
      else if (!hasTold) subscriber.reportFailedStart(target);
    };
    if (refusal !== undefined) return fail(refusal.message);
    const answered = subscriber.expectStart(target);
    this.#local.jobs.submit(StartUnit, `bluechi-dep@${target}`, "replace", {
      refused: (error) => {
        answered();
        // systemd re-executed during the call. A second StartUnit does no harm, so repeat it.
        const isLost = error instanceof ClosedError && this.#wanted.get(target) === request;
        if (isLost) this.start(target, subscriber);
        else fail(error.message);
      },
      queued: answered,
      ended: (result) => result === "done" || fail(`its job ended as '${result}'`),
    });
  }

  /**
   * The controller of BlueChi 1.2.2 sends `Subscribe` after `StartDep`. If the start failed in
   * between, the failure is reported now.
   */
  subscribed(target: string, subscriber: Subscriber): void {
    const request = this.#wanted.get(target);
    if (request?.subscriber !== subscriber || !request.hasUnreportedFailure) return;
    request.hasUnreportedFailure = false;
    subscriber.reportFailedStart(target);
  }

  stop(target: string): void {
    log.info(`Stopping dependency bluechi-dep@${target}`);
    this.#wanted.delete(target);
    this.#local.systemd.stopUnit(`bluechi-dep@${target}`);
  }

  /**
   * A restarted controller sends no `StopDep` for what it asked before. So a target for which the
   * new link sends no `StartDep` within `holdTime` is released. While there is no link, nothing is
   * released.
   */
  linkChanged(subscriber: Subscriber | undefined, holdTime: number): void {
    this.#sweep?.cancel();
    if (subscriber === undefined || holdTime <= 0 || this.#wanted.size === 0) return;
    this.#sweep = setTimer(() => {
      for (const [target, it] of this.#wanted) if (it.subscriber !== subscriber) this.stop(target);
    }, holdTime);
  }
}
