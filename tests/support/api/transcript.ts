import assert from "node:assert/strict";
import { ROOT_PATH } from "../../../shared/api/names.ts";
import { decodeBody } from "../../../shared/dbus/codec/body.ts";
import { type Message, MessageType } from "../../../shared/dbus/codec/message.ts";
import type { Connection } from "../../../shared/dbus/connection/connection.ts";
import { BUS_DRIVER, Properties } from "../../../shared/dbus/standard.ts";
import type { Variant } from "../../../shared/dbus/values.ts";
import { waitFor } from "../cluster/mod.ts";

const { PropertiesChanged } = Properties.signals;

function shorten(value: unknown): string {
  if (!(value instanceof Map)) return String(value).replace(`${ROOT_PATH}/`, "");
  return [...value as Map<string, Variant>].map(([name, it]) => `${name}=${it.value}`).join(" ");
}

/**
 * A message as one line: `reply`, `JobNew 1 job/1`, `Manager.JobNew 1 job/1`,
 * `node/pump Status=online` or `Controller Status=up`. Undefined for the bus's own.
 */
function lineOf(message: Message): string | undefined {
  if (message.sender === BUS_DRIVER.destination) return undefined;
  if (message.type === MessageType.Return) return "reply";
  if (message.type === MessageType.Error) return "error";
  if (message.member === PropertiesChanged.name) {
    const [name, changed, invalidated] = decodeBody(message, PropertiesChanged.args);
    const subject = message.path === ROOT_PATH ? name.split(".").pop() : message.path;
    return [subject, changed, ...invalidated].map(shorten).join(" ");
  }
  const prefix = message.interface.endsWith(".Manager") ? "Manager." : "";
  return [prefix + message.member, ...decodeBody(message)].map(shorten).join(" ");
}

/** Turns all that one connection receives into lines. */
export class Recorder {
  readonly #listeners = new Set<(line: string) => void>();

  constructor(connection: Connection) {
    connection.intercept = (message) => {
      const line = lineOf(message);
      if (line !== undefined) this.#listeners.forEach((listener) => listener(line));
      return false;
    };
  }

  /** Collects the lines that match from now on. */
  record(pattern: RegExp): Transcript {
    return new Transcript(this.#listeners, pattern);
  }
}

/** The lines of one connection that match a pattern, in wire order. Each is checked once. */
class Transcript implements Disposable {
  readonly lines: string[] = [];
  readonly #listeners: Set<(line: string) => void>;
  readonly #listener: (line: string) => void;

  constructor(listeners: Set<(line: string) => void>, pattern: RegExp) {
    this.#listener = (line) => pattern.test(line) && this.lines.push(line);
    this.#listeners = listeners.add(this.#listener);
  }

  /** Checks that exactly these lines come next. */
  async expect(...expected: string[]): Promise<void> {
    assert.deepEqual(await this.take(expected.length, expected.join(", ")), expected);
  }

  /** The same, in any order. */
  async expectUnordered(...expected: string[]): Promise<void> {
    const lines = await this.take(expected.length, expected.join(", "));
    assert.deepEqual(lines.sort(), expected.sort());
  }

  /** Takes the next lines. */
  async take(count: number, what = `${count} lines`): Promise<string[]> {
    await this.#await(what, () => this.lines.length >= count);
    return this.lines.splice(0, count);
  }

  /** Takes all lines up to the first that begins so, and that one. */
  async through(start: string): Promise<string[]> {
    const count = (): number => this.lines.findIndex((line) => line.startsWith(start)) + 1;
    return this.lines.splice(0, await this.#await(start, count));
  }

  #await<T>(what: string, probe: () => T): ReturnType<typeof waitFor<T>> {
    return waitFor(what, probe, { explain: () => `Heard:\n${this.lines.join("\n")}` });
  }

  [Symbol.dispose](): void {
    this.#listeners.delete(this.#listener);
  }
}
