import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { ErrorName, hasErrorName } from "../../../shared/dbus/errors.ts";
import type { Variant } from "../../../shared/dbus/values.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import { journalTime } from "../../../shared/text/time.ts";
import { printableText } from "../../terminal/output.ts";
import { type Colour, paint } from "../../terminal/style.ts";
import { ownName } from "./unit_names.ts";

export const PRIORITIES = ["emerg", "alert", "crit", "err", "warning", "notice", "info", "debug"];

export interface JournalLine {
  readonly node: string;
  /** In microseconds since 1970. */
  readonly time: bigint;
  readonly priority: number;
  readonly unit: string;
  readonly identifier: string;
  readonly pid: number;
  readonly message: string;
}

export interface Query {
  readonly lines?: number;
  readonly since?: string;
  readonly until?: string;
  readonly boot?: string;
  readonly grep?: string;
  readonly priority?: string;
  readonly follow?: boolean;
  /** Closes the reader. */
  readonly signal?: AbortSignal;
}

const SIGNATURES: Record<string, string> = { number: "u", string: "s", boolean: "b" };

/** Takes the next entries, which may be none; `undefined` after the last. */
export type JournalReader = () => Promise<JournalLine[] | undefined>;

function isBeyondAgent(error: unknown): boolean {
  return hasErrorName(error, ErrorName.InvalidArgs) &&
    /^(Bad option|Name from 1 to)/.test(error.message);
}

async function openReader(
  node: NodeClient,
  units: string[],
  { signal, ...query }: Query & { reverse?: boolean },
): Promise<JournalReader> {
  const options = new Map<string, Variant>();
  for (const [name, value] of Object.entries(query)) {
    if (value !== undefined) options.set(name, { signature: SIGNATURES[typeof value], value });
  }
  const reader = await node.journal.OpenJournal(units, options).catch((error) => {
    if (!isBeyondAgent(error)) throw error;
    throw new UserError(
      "its agent is 0.1.0, which needs a unit and has no --boot, --until or --grep",
    );
  });
  let ended = false;
  const close = (): void => {
    // The reader may have ended meanwhile.
    if (!ended) node.journal.CloseJournal(reader).catch(() => {});
    ended = true;
  };
  signal?.addEventListener("abort", close);
  if (signal?.aborted) close();
  return async () => {
    if (ended) return undefined;
    const [rows, end] = await node.journal.ReadJournal(reader);
    // An agent of 0.1.0 takes the death of its journalctl for the end of the journal.
    if (end && query.follow) throw new UserError("journalctl has ended, so entries are missing");
    ended = end;
    return rows.map(([time, priority, unit, identifier, pid, message]) => {
      return { node: node.name, time, priority, unit, identifier, pid, message };
    });
  };
}

async function readTail(read: JournalReader, count: number): Promise<JournalLine[]> {
  const tail: JournalLine[] = [];
  for (let entries = await read(); entries; entries = await read()) {
    tail.push(...entries);
    tail.splice(0, tail.length - count);
  }
  return tail;
}

/** The names to look for in the journal. An alias may once have been a unit of its own. */
export async function journalNames(node: NodeClient, units: readonly string[]): Promise<string[]> {
  return [...new Set([...units, ...await Promise.all(units.map((unit) => ownName(node, unit)))])];
}

/** The reader closes at its end, or when this process leaves the bus. */
export async function openJournal(
  node: NodeClient,
  units: string[],
  query: Query,
): Promise<JournalReader> {
  const { lines, ...unlimited } = query;
  if (lines === undefined) return openReader(node, units, query);
  if (!query.follow && (query.until ?? query.grep) !== undefined) {
    // Read forwards, the versions of journalctl differ on which entries count, and on their order.
    const read = await openReader(node, units, { ...query, reverse: true });
    const batches = [(await readTail(read, lines)).reverse()];
    return () => Promise.resolve(batches.shift());
  }
  if (query.since !== undefined && !query.follow) {
    // Given both, the journalctl of systemd 252 takes the first entries and not the last.
    const read = await openReader(node, units, unlimited);
    const batches = [await readTail(read, lines)];
    return () => Promise.resolve(batches.shift());
  }
  if (!query.follow) return openReader(node, units, query);
  if (query.grep !== undefined && lines > 0) {
    // When it follows, it counts entries and not matches. So it is told when the matches begin.
    const probe = await openReader(node, units, { ...query, follow: false, reverse: true });
    const oldest = (await readTail(probe, lines)).at(lines - 1);
    const since = oldest ? `@${oldest.time}us` : query.since;
    return openReader(node, units, { ...unlimited, since });
  }

  // It also skips the first entries that come when it follows from an empty tail. So it gets only
  // one limit: `lines` if there are that many entries, which then all lie after `since`.
  const enough = Math.max(lines, 1);
  const probe = await openReader(node, units, { ...query, lines: enough, follow: false });
  const hasEnough = (await readTail(probe, enough)).length === enough;
  return openReader(node, units, hasEnough ? { ...query, since: undefined } : unlimited);
}

function colourOf(priority: number): Colour | undefined {
  if (priority <= 3) return "red";
  return priority === 4 ? "yellow" : priority === 7 ? "dim" : undefined;
}

/** As `journalctl` prints it. Further lines are indented, so that none can pose as an entry. */
export function formatEntry(
  { node, time, priority, unit, identifier, pid, message }: JournalLine,
): string[] {
  const [when, where] = [journalTime(time), printable(node)];
  const source = `${printable(identifier || unit)}${pid ? `[${pid}]` : ""}:`;
  const lead = `${paint("dim", when)} ${paint("cyan", where)} ${source}`;
  const indent = " ".repeat(`${when} ${where} ${source}`.length);
  return message.replace(/\n$/, "").split("\n").map((line, index) =>
    `${index === 0 ? lead : indent} ${paint(colourOf(priority), printableText(line))}`
  );
}

/** The end of a unit's journal. */
export async function lastEntries(
  node: NodeClient,
  unit: string,
  lines: number,
): Promise<JournalLine[]> {
  if (lines === 0) return [];
  return readTail(await openJournal(node, await journalNames(node, [unit]), { lines }), lines);
}
