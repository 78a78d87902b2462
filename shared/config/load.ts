import { readNamedFile } from "../os/named_files.ts";
import { causeOf, UserError } from "../text/errors.ts";
import { AGE, applyFile } from "./apply_file.ts";
import type { Role } from "./role.ts";
import { Settings } from "./settings.ts";

/** What a configuration depends on besides its files. Taken once, so a reload sees the same. */
export interface LoadContext {
  /** Goes before each standard path. Empty outside tests. */
  root: string;
  hostname: string;
  variables: ReadonlyMap<string, string>;
  /** By long name. `config` is an absolute path. */
  flags: ReadonlyMap<string, string>;
}

export interface Loaded<Config> {
  config: Config;
  settings: Settings;
}

const VARIABLE_KEYS = {
  LOG_LEVEL: "LogLevel",
  LOG_TARGET: "LogTarget",
  LOG_IS_QUIET: "LogIsQuiet",
};

export function currentLoadContext(flags: ReadonlyMap<string, string>): LoadContext {
  const names = Object.keys(VARIABLE_KEYS).flatMap((name) => [`BC_${name}`, `HIRTE_${name}`]);
  const file = flags.get("config");
  const isRelative = file && !file.startsWith("/");
  return {
    root: "",
    hostname: Deno.hostname(),
    variables: new Map(names.map((name) => [name, Deno.env.get(name) ?? ""])),
    flags: isRelative ? new Map(flags).set("config", `${Deno.cwd()}/${file}`) : flags,
  };
}

/** Every file and directory that `load` looks at. */
export function configPaths(role: Role, { root, flags }: LoadContext): string[] {
  const files = [...role.formerFiles, role.file].flatMap((file) => [file, `${file}.d`]);
  const standard = [role.vendorFile, ...files].map((path) => root + path);
  const extra = flags.get("config");
  return extra === undefined ? standard : [...standard, extra];
}

/**
 * Reads every layer, weakest first. Has no effect on the process.
 *
 * @throws {UserError} With the file, line and cause.
 */
export function load<Config>(role: Role<Config>, context: LoadContext): Loaded<Config> {
  const { root, hostname, variables, flags } = context;
  const settings = new Settings();
  const applyIfPresent = (path: string, age: number): boolean => {
    const bytes = unlessMissing(path, () => Deno.readFileSync(path));
    if (bytes) applyFile(settings, role, { path, bytes, age });
    return bytes !== undefined;
  };

  applyIfPresent(root + role.vendorFile, AGE.vendor);
  for (const file of [...role.formerFiles, role.file]) {
    const isFormer = file !== role.file;
    for (const path of [root + file, ...dropIns(`${root}${file}.d`)]) {
      const found = applyIfPresent(path, isFormer ? AGE.formerSource : 0);
      if (found && isFormer) settings.noteFormer(path, file, role.file);
    }
  }
  applyVariables(settings, variables);
  const extra = flags.get("config");
  if (extra !== undefined) applyFile(settings, role, { path: extra, bytes: read(extra), age: 0 });
  for (const { name, key } of role.flags) {
    const text = flags.get(name)?.trim();
    if (text !== undefined) settings.main.set(key, { text, origin: `--${name}`, age: 0 });
  }
  return { config: role.build(settings, hostname), settings };
}

function applyVariables(settings: Settings, variables: ReadonlyMap<string, string>): void {
  for (const [suffix, key] of Object.entries(VARIABLE_KEYS)) {
    for (const [name, age] of [[`HIRTE_${suffix}`, AGE.formerKey], [`BC_${suffix}`, 0]] as const) {
      const text = variables.get(name)?.trim();
      if (!text) continue;
      if (age > 0) settings.noteFormer("environment", name, `BC_${suffix}`);
      settings.main.set(key, { text, origin: `$${name}`, age });
    }
  }
}

function dropIns(directory: string): string[] {
  return (unlessMissing(directory, () => [...Deno.readDirSync(directory)]) ?? [])
    .filter(({ name, isDirectory }) => name.endsWith(".conf") && !isDirectory)
    .map(({ name }) => `${directory}/${name}`)
    .sort();
}

function read(path: string): Uint8Array {
  try {
    return readNamedFile(path);
  } catch (error) {
    throw unreadable(path, error);
  }
}

function unlessMissing<T>(path: string, action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw unreadable(path, error);
  }
}

function unreadable(path: string, error: unknown): UserError {
  const cause = causeOf(error);
  return new UserError(`Error loading configuration file '${path}', error code '${cause}'.`, {
    cause: error,
  });
}
