import { excerpt } from "../text/excerpt.ts";
import { printable } from "../text/printable.ts";

export const LOG_LEVELS = ["DEBUG", "INFO", "WARN", "ERROR"] as const;
export type LogLevel = typeof LOG_LEVELS[number];

/** Journal fields. A name is upper-case letters, digits and `_`, and starts with a letter. */
export type LogFields = Readonly<Record<string, string>>;

/** syslog priorities: the lower, the more urgent. */
export const PRIORITIES = { DEBUG: 7, INFO: 6, NOTICE: 5, WARN: 4, ERROR: 3 } as const;
export type Severity = keyof typeof PRIORITIES;

/** One record, already safe to print. */
export interface LogEntry {
  severity: Severity;
  /** Milliseconds since the epoch. */
  time: number;
  message: string;
  /** As `NAME=value` lines. */
  fields: string;
  /** `file:line function` of the call, for the one target that shows it. */
  site?: string;
}

// In characters. At three bytes each, an entry still fits the kernel's default datagram limit.
const MAX_TEXT = 16_384;
const MAX_FIELDS = 32_768;

const FIELD_NAME = /^(?!(?:MESSAGE|PRIORITY|SYSLOG_IDENTIFIER)$)[A-Z][A-Z0-9_]{0,63}$/;

export function isLogLevel(text: string): text is LogLevel {
  return (LOG_LEVELS as readonly string[]).includes(text);
}

/** Escapes and shortens the text, and leaves out fields that the journal would misread. */
export function makeEntry(severity: Severity, message: string, fields?: LogFields): LogEntry {
  let lines = "";
  for (const name in fields) {
    if (lines.length < MAX_FIELDS && FIELD_NAME.test(name)) {
      lines += `${name}=${tame(fields[name])}\n`;
    }
  }
  return { severity, time: Date.now(), message: tame(message), fields: lines };
}

function tame(text: string): string {
  // Cut before escaping, so that a huge text costs little, and again after, since escapes grow it.
  return excerpt(printable(excerpt(text, MAX_TEXT)), MAX_TEXT);
}
