import { SystemdManager } from "../../shared/api/systemd.generated.ts";
import { ClosedError } from "../../shared/dbus/errors.ts";
import { log } from "../../shared/log/mod.ts";
import type { Session } from "../link/controller_link.ts";
import type { Host } from "../systemd/local_systemd.ts";

const { StartUnit } = SystemdManager.methods;

const DEP_UNIT = /^bluechi-dep@(.+)$/;

interface Request {
  /** Undefined if it was made of an earlier agent. */
  readonly session?: Session;
  hasFailedUnheard?: boolean;
}

/** The `bluechi-dep@` units that keep a unit of this node needed on behalf of other nodes. */
export class DepUnits {
  readonly #host: Host;
  /** Each target, with the latest request for it. */
  readonly #wanted = new Map<string, Request>();
  #sweep: ReturnType<typeof setTimeout> | undefined;

  constructor(host: Host) {
    this.#host = host;
  }

  /** Takes over those that an earlier agent started, whose holders may have gone meanwhile. */
  adoptRunning(): void {
    for (const { name, active } of this.#host.units.list()) {
      const target = DEP_UNIT.exec(name)?.[1];
      if (target !== undefined && active === "active") this.#wanted.set(target, {});
    }
  }

  start(target: string, session: Session): void {
    log.info(`Starting dependency bluechi-dep@${target}`);
    const request: Request = { session };
    this.#wanted.set(target, request);
    const before = this.#host.units.get(target);
    const wasFollowed = session.subscriptions.follows(target);
    const fail = (why: string): void => {
      const now = this.#host.units.get(target);
      // The job of a request that was withdrawn ends as canceled, and says nothing of a newer one.
      if (this.#wanted.get(target) !== request || now?.active === "active") return;
      log.error(`Cannot start dependency bluechi-dep@${target}: ${why}`);
      // A target that ran and stopped has told the proxies by itself.
      const hasTold = wasFollowed && now !== before && now?.active === "failed";
      if (!session.subscriptions.follows(target)) request.hasFailedUnheard = true;
      else if (!hasTold) session.subscriptions.reportFailedStart(target);
    };
    const answered = session.subscriptions.expectStart(target);
    this.#host.jobs.submit(StartUnit, `bluechi-dep@${target}`, "replace", {
      refused: (error) => {
        answered();
        // systemd re-executed under the call. To start it twice does no harm.
        const isLost = error instanceof ClosedError && this.#wanted.get(target) === request;
        if (isLost) this.start(target, session);
        else fail(error.message);
      },
      queued: answered,
      ended: (result) => result === "done" || fail(`its job ended as '${result}'`),
    });
  }

  /** The controller of BlueChi 1.2.2 subscribes after it has asked, when the start may be over. */
  subscribed(target: string, session: Session): void {
    const request = this.#wanted.get(target);
    if (request?.session !== session || !request.hasFailedUnheard) return;
    request.hasFailedUnheard = false;
    session.subscriptions.reportFailedStart(target);
  }

  stop(target: string): void {
    log.info(`Stopping dependency bluechi-dep@${target}`);
    this.#wanted.delete(target);
    this.#host.systemd.stopUnit(`bluechi-dep@${target}`);
  }

  /**
   * A controller that has restarted does not know what it once asked for. What the new link has not
   * asked for again within `holdTime` has no holder any more. With no link, nothing is let go.
   */
  linkChanged(session: Session | undefined, holdTime: number): void {
    clearTimeout(this.#sweep);
    if (session === undefined || holdTime <= 0 || this.#wanted.size === 0) return;
    this.#sweep = setTimeout(() => {
      for (const [target, it] of this.#wanted) if (it.session !== session) this.stop(target);
    }, holdTime);
  }
}
