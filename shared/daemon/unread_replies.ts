// A bus counts what a client leaves unread against the sender. Past a quota, dbus-daemon stops
// reading from that sender, and the daemon could then serve nobody.
import { delay } from "../async/delay.ts";
import { SHORT_REPLY_BYTES } from "../dbus/connection/connection.ts";
import { DBusError, ErrorName } from "../dbus/errors.ts";
import { RateLimitedLog } from "../log/rate_limit.ts";
import { accountOf, type Caller } from "./access.ts";
import { SMALLEST_ALLOWANCE } from "./client_lag.ts";

const MIB = 1024 * 1024;
const MEASURE_EVERY_BYTES = 4 * MIB;
/** dbus-broker counts this much more for each message. */
const BYTES_PER_MESSAGE = 1024;
const POLL_MS = 100;
const MAX_WAIT_MS = 10_000;
/** For each user: the calls that wait, and again the refusals that it gets and does not read. */
const MAX_HELD_BYTES = 4 * MIB;

/** In allowances of one client: when calls wait, and when long replies to earlier ones fail. */
const LAG_LIMITS = { client: 1, user: 2, operator: 4 };

const NOT_READING = new DBusError(
  ErrorName.LimitsExceeded,
  "Too many replies to this client or its user are unread: read them, or end that client",
);

const warnings = new RateLimitedLog(10, 60_000);

/** The part of a daemon's bus that is used here. */
interface Bus {
  lagOf(client: string): Promise<number>;
  whenGone(client: string, onGone: () => void): unknown;
}

interface Client {
  /** As the bus last reported it. */
  lag: number;
  bytesSince: number;
}

interface WaitingCall {
  readonly client: string;
  readonly bytes: number;
  readonly until: number;
  readonly resume: (refusal?: DBusError) => void;
}

function lagOf(client: Client | undefined): number {
  return client ? client.lag + client.bytesSince / SMALLEST_ALLOWANCE : 0;
}

/** The clients of one user, or one client of root. */
class Account {
  readonly clients = new Map<string, Client>();
  waiting: WaitingCall[] = [];
  waitingBytes = 0;
  bytesSinceMeasuring = 0;
  refusalBytes = 0;
  isMeasuring = false;

  get lag(): number {
    let sum = 0;
    for (const client of this.clients.values()) sum += lagOf(client);
    return sum;
  }

  isBehind(name: string): boolean {
    return lagOf(this.clients.get(name)) >= LAG_LIMITS.client || this.lag >= LAG_LIMITS.user;
  }
}

/** Keeps each client's unread replies bounded. Its calls wait while it is behind, and then fail. */
export class UnreadReplies {
  readonly #bus: Bus;
  readonly #accounts = new Map<string, Account>();

  constructor(bus: Bus) {
    this.#bus = bus;
  }

  /** Whether this client's next call must go through {@linkcode hold}. */
  mustWait(caller: Caller): boolean {
    const account = this.#accounts.get(accountOf(caller));
    if (account === undefined) return false;
    return account.isBehind(caller.name) || account.waiting.some((it) => it.client === caller.name);
  }

  /** Runs `resume` once: without a refusal if the client catches up in time. */
  hold(caller: Caller, length: number, resume: WaitingCall["resume"]): void {
    const [account, bytes] = [this.#accountOf(caller), length + BYTES_PER_MESSAGE];
    if (account.waitingBytes + bytes > MAX_HELD_BYTES) return resume(this.#refusal(caller));
    account.waitingBytes += bytes;
    account.waiting.push({
      client: caller.name,
      bytes,
      until: performance.now() + MAX_WAIT_MS,
      resume: (refusal) => resume(refusal && this.#refusal(caller)),
    });
    this.#measure(account);
  }

  /** Counts a reply, or returns why it may not be sent. */
  count(caller: Caller, length: number): DBusError | undefined {
    const [account, bytes] = [this.#accountOf(caller), length + BYTES_PER_MESSAGE];
    const { lag } = account;
    if (lag >= (caller.role === "operator" ? LAG_LIMITS.operator : LAG_LIMITS.user)) {
      if (length > SHORT_REPLY_BYTES) return this.#refusal(caller);
      // Whoever calls on and on, and reads not even the refusals, gets no more of them.
      if ((account.refusalBytes += bytes) > MAX_HELD_BYTES) return NOT_READING;
    } else account.refusalBytes = 0;

    (account.clients.get(caller.name) as Client).bytesSince += bytes;
    if ((account.bytesSinceMeasuring += bytes) >= MEASURE_EVERY_BYTES) this.#measure(account);
    return undefined;
  }

  #refusal({ uid, pid }: Caller): DBusError {
    warnings.warnOnce(`Refusing calls by uid ${uid}, pid ${pid}: too many replies are unread`);
    return NOT_READING;
  }

  #accountOf(caller: Caller): Account {
    const key = accountOf(caller);
    let account = this.#accounts.get(key);
    if (account === undefined) this.#accounts.set(key, account = new Account());
    const { clients } = account;
    if (clients.has(caller.name)) return account;
    clients.set(caller.name, { lag: 0, bytesSince: 0 });
    this.#bus.whenGone(caller.name, () => {
      clients.delete(caller.name);
      if (clients.size === 0) this.#accounts.delete(key);
    });
    return account;
  }

  /** Asks the bus what is unread: once, and then for as long as any call waits. */
  async #measure(account: Account): Promise<void> {
    if (account.isMeasuring) return;
    account.isMeasuring = true;
    while (true) {
      account.bytesSinceMeasuring = 0;
      for (const [name, client] of account.clients) {
        const counted = client.bytesSince;
        client.lag = await this.#bus.lagOf(name);
        client.bytesSince -= counted;
      }
      resumeCalls(account);
      if (account.waiting.length === 0) break;
      await delay(POLL_MS);
    }
    account.isMeasuring = false;
  }
}

/** Each client's calls stay in their order. */
function resumeCalls(account: Account): void {
  const stillBehind = new Set<string>();
  account.waiting = account.waiting.filter(({ client, bytes, until, resume }) => {
    const isBehind = stillBehind.has(client) || account.isBehind(client);
    const hasLeft = !account.clients.has(client);
    if (isBehind) stillBehind.add(client);
    if (isBehind && !hasLeft && performance.now() < until) return true;
    account.waitingBytes -= bytes;
    resume(isBehind || hasLeft ? NOT_READING : undefined);
    return false;
  });
}
