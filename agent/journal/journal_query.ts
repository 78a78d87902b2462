// Turns a request for log entries into journalctl's arguments.
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import type { Variant } from "../../shared/dbus/values.ts";
import { ENTRY_FIELDS } from "./journal_entry.ts";

const MAX_UNITS = 256;

// Each value is joined to its flag, so none can be taken for a flag itself.
const OPTIONS = new Map<string, [signature: string, toArguments: (value: unknown) => string[]]>([
  ["lines", ["u", (count) => [`--lines=${count}`]]],
  ["since", ["s", (time) => [`--since=${time}`]]],
  ["until", ["s", (time) => [`--until=${time}`]]],
  ["boot", ["s", (boot) => [`--boot=${boot}`]]],
  ["grep", ["s", (pattern) => [`--grep=${pattern}`]]],
  ["reverse", ["b", (reverse) => reverse ? ["--reverse"] : []]],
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
  if (units.length > MAX_UNITS) {
    throw new DBusError(ErrorName.InvalidArgs, `Name at most ${MAX_UNITS} units`);
  }
  return [
    ...["--quiet", "--no-pager", "--all", "--output=export", `--output-fields=${ENTRY_FIELDS}`],
    // A unit with `LogNamespace=` writes to a journal of its own.
    "--namespace=*",
    ...options.has("lines") ? [] : ["--no-tail"],
    ...user && units.length === 0 ? ["--user"] : [],
    ...units.map((unit) => `${user ? "--user-unit" : "--unit"}=${unit}`),
    ...[...options].flatMap(([name, { signature, value }]) => {
      const option = OPTIONS.get(name);
      if (option?.[0] === signature) return option[1](value);
      const known = [...OPTIONS].map(([name, [type]]) => `${name} (${type})`).join(", ");
      throw new DBusError(ErrorName.InvalidArgs, `Bad option '${name}': expected one of ${known}`);
    }),
  ];
}
