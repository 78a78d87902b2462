import { DBusError, ErrorName } from "../dbus/errors.ts";

/** Counts what each account holds of one resource. */
export class Quota {
  readonly #held = new Map<string, number>();
  readonly #limit: number;
  readonly #resource: string;

  constructor(limit: number, resource: string) {
    this.#limit = limit;
    this.#resource = resource;
  }

  /** @throws {DBusError} If the account would pass the limit. */
  require(account: string, amount: number): void {
    if ((this.#held.get(account) ?? 0) + amount <= this.#limit) return;
    const text = `A client may hold at most ${this.#limit} ${this.#resource}: release some first`;
    throw new DBusError(ErrorName.LimitsExceeded, text);
  }

  /** @throws {DBusError} As `require` does. */
  take(account: string, amount: number): void {
    this.require(account, amount);
    this.#held.set(account, (this.#held.get(account) ?? 0) + amount);
  }

  give(account: string, amount: number): void {
    const total = (this.#held.get(account) ?? 0) - amount;
    if (total > 0) this.#held.set(account, total);
    else this.#held.delete(account);
  }
}
