import { ExportParser, type Fields } from "./export_parser.ts";

export type JournalEntry = [
  time: bigint,
  priority: number,
  unit: string,
  identifier: string,
  pid: number,
  message: string,
];

const MAX_MESSAGE_BYTES = 1024 * 1024;
const MAX_NAME_BYTES = 4096;
const INFO_PRIORITY = 6;

/** Where a unit's name may be, best first: systemd's own remarks about a unit use the first two. */
const UNIT_FIELDS = ["UNIT", "USER_UNIT", "_SYSTEMD_USER_UNIT", "_SYSTEMD_UNIT"];

/** What to ask journalctl for. It always adds the time. */
export const ENTRY_FIELDS = [
  ...["MESSAGE", "PRIORITY", "SYSLOG_IDENTIFIER", "_COMM", "_PID", "SYSLOG_PID"],
  ...UNIT_FIELDS,
];

const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

function toEntry(fields: Fields): JournalEntry {
  const text = (...names: string[]): string => {
    const field = names.map((name) => fields.get(name)).find((it) => it?.bytes.length);
    if (field === undefined) return "";
    // D-Bus cannot carry a NUL, and sd-bus clients reject a message with a noncharacter.
    const kept = decoder.decode(field.bytes).replace(/[\0\p{Noncharacter_Code_Point}]/gu, "\ufffd");
    return field.omitted === 0 ? kept : `${kept} [cut: ${field.omitted} more bytes]`;
  };
  return [
    BigInt(text("__REALTIME_TIMESTAMP")),
    /^[0-7]$/.test(text("PRIORITY")) ? Number(text("PRIORITY")) : INFO_PRIORITY,
    text(...UNIT_FIELDS),
    text("SYSLOG_IDENTIFIER", "_COMM"),
    Number(text("_PID", "SYSLOG_PID")) >>> 0,
    text("MESSAGE"),
  ];
}

/** Returns a function that takes each chunk of journalctl's output, and gives the entries it ends. */
export function entryParser(): (chunk: Uint8Array) => JournalEntry[] {
  const parser = new ExportParser((name) =>
    name === "MESSAGE" ? MAX_MESSAGE_BYTES : MAX_NAME_BYTES
  );
  return (chunk) => parser.push(chunk).map(toEntry);
}
