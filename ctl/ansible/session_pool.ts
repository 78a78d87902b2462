import { Client } from "../../shared/api/client/client.ts";
import { Session } from "../../shared/api/client/commands/session.ts";
import { WRITES_AT_ONCE } from "../../shared/api/commands.ts";
import type { Stream } from "../../shared/helper/stream.ts";
import { type BusPlace, CALLS_AT_ONCE, connectForFleet } from "../cli/connect.ts";
import { IdleTimer } from "./idle_timer.ts";

/** A session always has a read waiting, and may have writes too. */
const SESSIONS_PER_BUS = Math.floor(CALLS_AT_ONCE / (1 + WRITES_AT_ONCE));

/** Times are in milliseconds. */
export interface Destination {
  readonly node: string;
  readonly user: string;
  readonly patience: number;
  /** How long the session stays after its last command. */
  readonly persist: number;
}

interface SharedBus {
  readonly client: Promise<Client>;
  sessions: number;
}

interface Entry {
  readonly session: Promise<Session<"ansible">>;
  readonly idleness: IdleTimer;
  /** Each fails a command that is under way. */
  readonly users: Set<(error: unknown) => void>;
}

function keyOf({ node, user }: Destination): string {
  return JSON.stringify([node, user]);
}

/** One session for each node and user, so that a task starts neither a process here nor a unit there. */
export class SessionPool implements AsyncDisposable {
  readonly #place: BusPlace;
  readonly #ownIdleness: IdleTimer;
  readonly #buses = new Set<SharedBus>();
  readonly #entries = new Map<string, Entry>();

  /** @param ownIdleness It is held for as long as there are sessions. */
  constructor(place: BusPlace, ownIdleness: IdleTimer) {
    this.#place = place;
    this.#ownIdleness = ownIdleness;
  }

  /** Does some work on a new stream. @throws If the session cannot be opened, or is lost. */
  async use(destination: Destination, work: (stream: Stream) => Promise<void>): Promise<void> {
    const { session, idleness, users } = this.#entries.get(keyOf(destination)) ??
      this.#open(destination);
    using _ = idleness.hold();
    const { promise, resolve, reject } = Promise.withResolvers<void>();
    users.add(reject);
    session.then(({ streams }) => work(streams.open(0))).then(resolve, reject);
    await promise.finally(() => users.delete(reject));
  }

  /** The next command gets a new session. Those under way are finished in the old one. */
  retire(destination: Destination): void {
    this.#entries.get(keyOf(destination))?.idleness.hurry();
    this.#entries.delete(keyOf(destination));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.allSettled([...this.#buses].map(async ({ client }) => (await client).close()));
  }

  #open(destination: Destination): Entry {
    const { node, user, patience, persist } = destination;
    const bus = this.#takeBus();
    const session = bus.client.then((client) =>
      Session.open(client.node(node), "ansible", [user], {}, { patience })
    );
    const entry: Entry = { session, idleness: new IdleTimer(persist), users: new Set() };
    this.#entries.set(keyOf(destination), entry);
    this.#keep(keyOf(destination), entry).finally(() => bus.sessions--);
    return entry;
  }

  async #keep(key: string, entry: Entry): Promise<void> {
    using _ = this.#ownIdleness.hold();
    await entry.session.then((session) => Promise.race([session.result(), entry.idleness.expired]))
      .catch((error) => entry.users.forEach((fail) => fail(error)));
    if (this.#entries.get(key) === entry) this.#entries.delete(key);
    await entry.session.then((session) => session[Symbol.asyncDispose](), () => {});
  }

  #takeBus(): SharedBus {
    const bus = [...this.#buses].find(({ sessions }) => sessions < SESSIONS_PER_BUS) ??
      this.#connect();
    bus.sessions++;
    return bus;
  }

  #connect(): SharedBus {
    const connecting = connectForFleet(this.#place, "own", { neverAsks: true });
    const bus = { client: connecting.then((it) => new Client(it)), sessions: 0 };
    const drop = (): boolean => this.#buses.delete(bus);
    connecting.then(({ closed }) => closed).then(drop, drop);
    this.#buses.add(bus);
    return bus;
  }
}
