// Turns a request for log entries into journalctl's arguments, and its output into entries.
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import type { Variant } from "../../shared/dbus/values.ts";

export type JournalEntry = [
  time: bigint,
  priority: number,
  unit: string,
  identifier: string,
  pid: number,
  message: string,
];

const MAX_UNITS = 256;
const MAX_TEXT_LENGTH = 64 * 1024;
const INFO_PRIORITY = 6;

/** Where a unit's name may be, best first: systemd's own remarks about a unit use the first two. */
const UNIT_FIELDS = ["UNIT", "USER_UNIT", "_SYSTEMD_USER_UNIT", "_SYSTEMD_UNIT"];
const FIELDS = ["MESSAGE", "PRIORITY", "SYSLOG_IDENTIFIER", "_COMM", "_PID", ...UNIT_FIELDS];

// Each value is joined to its flag, so none can be taken for a flag itself.
const OPTIONS = new Map<string, [signature: string, toArguments: (value: unknown) => string[]]>([
  ["lines", ["u", (count) => [`--lines=${count}`]]],
  ["since", ["s", (time) => [`--since=${time}`]]],
  ["priority", ["s", (priority) => [`--priority=${priority}`]]],
  ["follow", ["b", (follow) => follow ? ["--follow"] : []]],
  ["invocation", ["s", (id) => [`_SYSTEMD_INVOCATION_ID=${id}`]]],
]);

/** @throws {DBusError} For an unknown option, or one of the wrong type. */
export function journalctlArguments(
  units: string[],
  options: Map<string, Variant>,
  user: boolean,
): string[] {
  if (units.length === 0 || units.length > MAX_UNITS) {
    throw new DBusError(ErrorName.InvalidArgs, `Name from 1 to ${MAX_UNITS} units`);
  }
  return [
    ...["--quiet", "--no-pager", "--all", "--output=json", `--output-fields=${FIELDS}`],
    ...options.has("lines") ? [] : ["--no-tail"],
    ...units.map((unit) => `${user ? "--user-unit" : "--unit"}=${unit}`),
    ...[...options].flatMap(([name, { signature, value }]) => {
      const option = OPTIONS.get(name);
      if (option?.[0] === signature) return option[1](value);
      const known = [...OPTIONS].map(([name, [type]]) => `${name} (${type})`).join(", ");
      throw new DBusError(ErrorName.InvalidArgs, `Bad option '${name}': expected one of ${known}`);
    }),
  ];
}

/** A field is text, a list of bytes where it is not printable, or a list of either if repeated. */
function textOf(field: unknown): string {
  if (!Array.isArray(field)) return typeof field === "string" ? field : "";
  if (typeof field[0] !== "number") return textOf(field[0]);
  return new TextDecoder().decode(Uint8Array.from(field));
}

/** @throws {SyntaxError} If the line is not JSON. */
export function parseEntry(line: string): JournalEntry {
  const fields: Record<string, unknown> = JSON.parse(line);
  const text = (...names: string[]): string => {
    const found = names.map((name) => textOf(fields[name])).find((text) => text !== "") ?? "";
    // D-Bus cannot carry a NUL, and sd-bus clients reject a message with a noncharacter.
    return found.slice(0, MAX_TEXT_LENGTH).replace(/[\0\p{Noncharacter_Code_Point}]/gu, "\ufffd");
  };
  return [
    BigInt(text("__REALTIME_TIMESTAMP")),
    /^[0-7]$/.test(text("PRIORITY")) ? Number(text("PRIORITY")) : INFO_PRIORITY,
    text(...UNIT_FIELDS),
    text("SYSLOG_IDENTIFIER", "_COMM"),
    Number(text("_PID")) >>> 0,
    text("MESSAGE"),
  ];
}
