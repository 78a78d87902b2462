// `bluechi __catch-up`: the service that holds releases for nodes that are offline. It is a client of
// the controller like any other, and ends once it holds nothing.

import type { Hold } from "../../shared/api/client/applications.ts";
import { Client } from "../../shared/api/client/client.ts";
import { connectWithOwnStack } from "../../shared/api/client/own_stack.ts";
import { InternalCatchUp } from "../../shared/api/internal.generated.ts";
import { CATCH_UP_NAME, ROOT_PATH } from "../../shared/api/names.ts";
import { deadline, ignoreTimeout } from "../../shared/async/deadline.ts";
import { delay } from "../../shared/async/delay.ts";
import { ApiBus } from "../../shared/daemon/api_bus.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import { implement } from "../../shared/dbus/server/implementation.ts";
import { log } from "../../shared/log/logger.ts";
import { messageOf, UserError } from "../../shared/text/errors.ts";
import { type HeldRelease, lacking, selects } from "./holds.ts";
import { HoldStore } from "./store.ts";
import { CatchUpWorker, readMembers } from "./worker.ts";

/** No signal tells of a node that is added to a group. */
const LOOK_EVERY_MS = 10_000;
/** Long enough for a client's next call, while it writes a release. */
const LINGER_MS = 1000;

class CatchUpService {
  readonly #client: Client;
  readonly #store = new HoldStore();
  readonly #worker: CatchUpWorker;
  #woken = Promise.withResolvers<void>();

  constructor(client: Client) {
    this.#client = client;
    this.#worker = new CatchUpWorker(client, this.#store);
  }

  readonly implementation = implement(InternalCatchUp, {
    Write: (_, call) => {
      this.#change(() => this.#store.write(...call.args()));
      call.reply([]);
    },
    Hold: (_, call) => {
      this.#change(() => this.#hold(...call.args()));
      call.reply([]);
    },
    Withdraw: (_, call) => call.reply([this.#change(() => this.#begin(...call.args()))]),
    ListHolds: async (_, call) => {
      const members = this.#store.holds.length > 0 ? await readMembers(this.#client) : [];
      const toRow = (hold: HeldRelease): Hold => {
        const { app, label, release, time, by } = hold;
        return [app, label, release, time, by, lacking(hold, members)];
      };
      call.reply([this.#store.holds.map(toRow)]);
    },
  });

  /** Returns once nothing is held, and no client has called for a moment. */
  async run(): Promise<void> {
    this.#followNodes();
    for (let wasWoken = true; wasWoken || this.#store.holds.length > 0;) {
      this.#woken = Promise.withResolvers();
      if (this.#store.holds.length > 0) {
        await this.#worker.catchUp().catch((error) =>
          log.warn(`Cannot catch up now: ${messageOf(error)}`)
        );
      }
      const timeout = this.#store.holds.length > 0 ? LOOK_EVERY_MS : LINGER_MS;
      wasWoken = await deadline(
        this.#woken.promise.then(() => true),
        { timeout },
      ).catch(ignoreTimeout) ?? false;
    }
  }

  async #followNodes(): Promise<void> {
    while (true) {
      try {
        await using changes = await this.#client.nodeChanges();
        for await (const { node } of changes) {
          this.#worker.forget(node);
          if (this.#store.holds.length > 0) this.#woken.resolve();
        }
      } catch {
        // The controller has gone, and any node can come or go unseen until it is back.
        this.#worker.forget();
        await delay(LINGER_MS);
      }
    }
  }

  #change<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw new DBusError(ErrorName.Failed, messageOf(error));
    } finally {
      this.#woken.resolve();
    }
  }

  #hold(roll: string, app: string, selection: string, done: string[]): void {
    if (this.#store.holds.some((hold) => hold.roll === roll)) return;
    const { application: { name, version, id }, settings } = this.#store.open(roll);
    if (name !== app || settings.roll?.id !== roll) {
      throw new UserError(`${roll} is no roll of ${app}`);
    }
    const { time } = settings.roll;
    // Another operator's later roll can have begun meanwhile.
    const later = this.#store.rolls.filter((it) => it.app === app && it.time > time);
    this.#withdraw(app, selection, time);
    this.#store.save({
      version: 1,
      roll,
      time,
      by: settings.by,
      app,
      label: version,
      release: id,
      selection,
      done,
      refused: [],
      withdrawn: later.map((it) => it.selection),
    });
  }

  /** @returns The roll's time. */
  #begin(app: string, selection: string, proposed: string): string {
    const earlier = [...this.#store.rolls, ...this.#store.holds].filter((it) => it.app === app);
    const time = new Date(
      Math.max(Date.parse(proposed), ...earlier.map((it) => Date.parse(it.time) + 1)),
    ).toISOString();
    this.#withdraw(app, selection, time);
    this.#store.noteRoll({ app, selection, time });
    return time;
  }

  #withdraw(app: string, selection: string, time: string): void {
    // A bad pattern must fail here, and not at each later look.
    selects(selection, { name: "", groups: [] });
    for (const hold of this.#store.holds.filter((it) => it.app === app && it.time < time)) {
      if (!hold.withdrawn.includes(selection)) hold.withdrawn.push(selection);
      this.#store.save(hold);
    }
    this.#worker.stopIfWithdrawn();
  }
}

export async function main(): Promise<number> {
  log.configure({
    identifier: "bluechi-catch-up",
    level: "INFO",
    target: "journald",
    quiet: false,
  });
  const client = new Client(await connectWithOwnStack("system"));
  const [service, bus] = [new CatchUpService(client), new ApiBus(CATCH_UP_NAME, false)];
  bus.objects.add(ROOT_PATH, undefined, [service.implementation]);
  await bus.connect();
  // If the bus restarts, systemd starts this again.
  const exitCode = await Promise.race([
    service.run().then(() => 0),
    client.bus.closed.then(() => 1),
  ]);
  await Promise.all([bus.close(), log.flush()]);
  return exitCode;
}
