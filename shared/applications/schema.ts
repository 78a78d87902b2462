// The one definition of bluechi.toml. The reader checks against it, and the JSON Schema comes from it.
import * as v from "valibot";
import { APPLICATION_NAME } from "./release.ts";

function text(pattern: RegExp, expected: string): v.GenericSchema<string> {
  return v.pipe(v.string(expected), v.regex(pattern, expected));
}

function optional<T>(
  schema: v.GenericSchema<T>,
  description: string,
): v.OptionalSchema<v.GenericSchema<T>, undefined> {
  return v.optional(v.pipe(schema, v.description(description)));
}

function table<T>(
  key: v.GenericSchema<string>,
  value: v.GenericSchema<T>,
): v.GenericSchema<Record<string, T>> {
  return v.record(key, value, "a table");
}

const anyName = v.string();
const units = v.array(
  text(
    /^\w[\w:.\\-]*(@[\w:.\\-]*\w)?$/,
    'the name of one unit, such as "shop.service" or "shop@1.service"',
  ),
  "a list of units",
);
const command = text(/\S/, "a command for sh");
const values = table(
  text(
    /^(?!(node|secrets)$)[A-Za-z_][\w-]*$/,
    "a name of letters, digits, _ and -, other than node and secrets",
  ),
  v.unknown(),
);

export const SECRET = v.strictObject({
  env: optional(
    text(/^[A-Za-z_]\w*$/, "the name of a variable"),
    "A variable of the environment in which ctl runs.",
  ),
  file: optional(
    text(/^[^\0]+$/, "a path"),
    "A file where ctl runs, absolute or relative to the manifest.",
  ),
}, '{ env = "NAME" } or { file = "PATH" }');

export const FILE = v.strictObject({
  owner: optional(
    text(/^([\w.-]+|[\w.-]*:[\w.-]+)$/, '"USER", "USER:GROUP" or ":GROUP"'),
    "As chown takes it.",
  ),
  mode: optional(text(/^0?[0-7]{3,4}$/, 'an octal number in quotes, such as "0640"'), "In octal."),
  source: optional(
    text(/^[^\0]+$/, "a path"),
    "Where the file comes from, relative to the manifest. A template.",
  ),
}, "a table with owner, mode or source");

export const MANIFEST = v.strictObject({
  name: v.pipe(
    text(APPLICATION_NAME, "up to 63 lower-case letters, digits, _ and -"),
    v.description("The application's name."),
  ),
  version: optional(
    text(/^[!-~]{1,64}$/, 'a word in quotes, such as "1.4.0"'),
    "A label for people.",
  ),
  units: optional(units, "Its own units. A release enables and restarts them."),
  reload: optional(units, "Other units that read its files. A release reloads them."),
  validate: optional(command, "Must succeed after the swap, before any restart. A template."),
  check: optional(command, "Must succeed once the units have settled. A template."),
  check_within: optional(
    text(/\d/, 'a time in quotes, such as "30s"'),
    "For how long a check is tried again. 30s by default.",
  ),
  values: optional(values, "Variables for templates."),
  groups: optional(table(anyName, values), "For each group, variables over those of [values]."),
  nodes: optional(table(anyName, values), "For each node, variables over those of its groups."),
  secrets: optional(
    table(text(/^[A-Za-z_][\w-]*$/, "a name of letters, digits, _ and -"), SECRET),
    "Variables that are read where ctl runs, and never shown.",
  ),
  files: optional(
    table(text(/^(\/(?!\.\.?(\/|$))[^/\0]+)+\/?$/, "a path from /, without . or .."), FILE),
    "Settings for a file, a glob of files, or a directory.",
  ),
});

export type Manifest = v.InferOutput<typeof MANIFEST>;
