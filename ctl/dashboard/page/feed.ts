/// <reference lib="dom" />
import { KEEPALIVE_MS, type Update, type View } from "./view.ts";

const RETRY_MS = 1000;

/** Keeps a view current from the server's event stream, and reconnects by itself. */
export class Feed {
  /** The last view received, and the query that it answers. */
  latest?: { readonly view: View; readonly query: string };
  /** Whether the server has stopped answering. */
  broken = false;
  /** Whether it answers, but only after a login. */
  needsLogin = false;
  #clockOffset = 0;
  #source?: EventSource;
  #timer?: ReturnType<typeof setTimeout>;
  readonly #onChange: () => void;

  constructor(onChange: () => void) {
    this.#onChange = onChange;
  }

  /** The time on the server, whose clock the view's times come from. */
  get now(): number {
    return Date.now() + this.#clockOffset;
  }

  follow(query: string): void {
    this.stop();
    this.#source = new EventSource(`events?${query}`);
    this.#source.onerror = () => this.#retry(query);
    this.#source.onmessage = ({ data }) => {
      const { now, ...parts }: Update = JSON.parse(data);
      // A stream's first update holds every part.
      this.latest = { view: { ...this.latest?.view, ...parts } as View, query };
      this.#clockOffset = now - Date.now();
      this.broken = this.needsLogin = false;
      this.#expectNews(query);
      this.#onChange();
    };
    this.#expectNews(query);
  }

  stop(): void {
    this.#source?.close();
    clearTimeout(this.#timer);
  }

  // A pulled cable raises no error.
  #expectNews(query: string): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#retry(query), 3 * KEEPALIVE_MS);
  }

  // EventSource would retry alone, but gives up for good on a proxy's error page.
  #retry(query: string): void {
    this.stop();
    this.#timer = setTimeout(() => this.follow(query), RETRY_MS);
    this.broken = true;
    // EventSource does not tell why it has failed.
    fetch("events", { method: "HEAD" }).catch(() => undefined).then((reply) => {
      this.needsLogin = reply?.status === 401;
      this.#onChange();
    });
    if (this.latest) this.#onChange();
  }
}
