import { log } from "../log/mod.ts";
import { UserError } from "../text/errors.ts";
import { printable } from "../text/printable.ts";
import { VERSION as RELEASE, versionLine } from "../text/version.ts";
import { describe, type EffectiveSetting, effectiveSettings } from "./describe.ts";
import { describeOptions, getopt, HELP, type Option, VERSION } from "./getopt.ts";
import { COMMON_KEYS } from "./keys.ts";
import { configPaths, currentLoadContext, load } from "./load.ts";
import type { Role } from "./role.ts";
import type { Settings } from "./settings.ts";

export interface Configured<T> {
  config: T;
  /** Whether `--user` was given. */
  user: boolean;
  /** Every file and directory that a reload reads. Absolute, and not all of them exist. */
  paths: string[];
  /** By long name. `config` is an absolute path. */
  flags: ReadonlyMap<string, string>;
  /** The settings of the start, or of the last reload that succeeded. */
  inForce(): EffectiveSetting[];
  /**
   * Reads the files again, under the same flags and environment, and gives the result to `apply`.
   * Only if that succeeds do the log settings change too.
   *
   * @throws {UserError} With the file, line and cause. Nothing has changed then.
   */
  reload(apply: (config: T) => Promise<void>): Promise<void>;
}

const SHARED_OPTIONS: Option[] = [
  { name: "config", letter: "c", value: "FILE", help: "read this file after all the others" },
  { name: "user", letter: "u", help: "use the calling user's bus and service manager" },
  { name: "check", help: "print each setting with its origin, and exit" },
  HELP,
  VERSION,
];

/** Reads a daemon's flags and files and sets up its log, or returns the code to exit with. */
export function configure<T>(role: Role<T>, args: string[]): Configured<T> | number {
  let flags: Map<string, string> | undefined;
  try {
    flags = readFlags(role, args);
    if (flags.has("help")) console.log(usage(role));
    else if (flags.has("version")) console.log(versionLine(role.program));
    else if (flags.has("check")) check(role, flags);
    else return start(role, flags);
    return 0;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    console.error(printable(flags ? error.message : `${role.program}: ${error.message}`));
    if (!flags) console.log(usage(role));
    return 1;
  }
}

/** @throws {UserError} For a flag that the daemon does not have. */
export function readFlags(role: Role, args: string[]): Map<string, string> {
  // `--c` meant `--config` before there was a `--check`.
  const spelledOut = args.map((arg) => arg.replace(/^--c(?==|$)/, "--config"));
  return getopt(spelledOut, optionsOf(role)).options;
}

function start<T>(role: Role<T>, flags: Map<string, string>): Configured<T> {
  const context = currentLoadContext(flags);
  let loaded = load(role, context);
  applyLogSettings(role, loaded.settings);
  log.info(`Starting ${role.program} ${RELEASE}`);
  report(role, loaded.settings);
  return {
    config: loaded.config,
    user: flags.has("user"),
    paths: configPaths(role, context),
    flags: context.flags,
    inForce: () => effectiveSettings(role, loaded.settings),
    async reload(apply): Promise<void> {
      const next = load(role, context);
      await apply(next.config);
      loaded = next;
      applyLogSettings(role, loaded.settings);
      report(role, loaded.settings);
    },
  };
}

function applyLogSettings(role: Role, settings: Settings): void {
  const values = settings.main.read(COMMON_KEYS, { silent: true });
  log.configure({
    identifier: role.program,
    level: values.LogLevel,
    target: values.LogTarget,
    quiet: values.LogIsQuiet,
  });
}

function report(role: Role, settings: Settings): void {
  for (const notice of settings.notices) log.info(notice);
  for (const warning of settings.warnings) log.warn(warning);
  if (log.level !== "DEBUG") return;
  log.debug("Final configuration used:");
  for (const line of describe(role, settings)) if (line !== "") log.debug(line);
}

function check(role: Role, flags: Map<string, string>): void {
  const { settings } = load(role, currentLoadContext(flags));
  console.log(describe(role, settings).map(printable).join("\n"));
  for (const notice of settings.notices) console.error(`notice: ${printable(notice)}`);
  for (const warning of settings.warnings) console.error(`warning: ${printable(warning)}`);
}

export function optionsOf(role: Role): Option[] {
  return [...role.flags, ...SHARED_OPTIONS];
}

function usage(role: Role): string {
  return `Usage: ${role.program} [OPTION...]

${role.summary}
Settings come from ${role.file} and ${role.file}.d/*.conf.

Options:
${describeOptions(optionsOf(role))}

Example:
  ${role.program} ${role.example}`;
}
