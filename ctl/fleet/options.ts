// The options that commands in several files share. Any other stands beside its command.
import { MAX_TIMER_MS } from "../../shared/async/timers.ts";
import { HELP, VERSION } from "../../shared/config/getopt.ts";
import { UserError } from "../../shared/text/errors.ts";
import { parseDuration } from "../../shared/text/time.ts";
import { HOST } from "../cli/connect.ts";
import type { Options } from "../cli/options.ts";
import type { Option } from "../cli/subcommand.ts";

export const AS_USER: Option = {
  name: "as",
  value: "user",
  help: "as this user of the node, with their groups and home (default root)",
  addedLater: true,
};
export const BATCH: Option = {
  name: "batch",
  value: "n|n%",
  help: "act on this many nodes at a time, and stop at the first failure",
};
export const DRY_RUN: Option = { name: "dry-run", help: "show the plan and change nothing" };
export const RUNTIME: Option = { name: "runtime", help: "only until the next boot" };
export const TIMEOUT: Option = {
  name: "timeout",
  value: "time",
  help: "give up after this long, such as 30s or 2min",
};

/** Every command that selects nodes takes it. */
export const ONLINE: Option = {
  name: "online",
  help: "skip offline nodes, and print their names",
  addedLater: true,
};

/** Every command takes these. */
export const COMMON_OPTIONS: readonly Option[] = [
  { name: "json", help: "print JSON" },
  { name: "user", help: "use a controller on the calling user's bus" },
  HOST,
  HELP,
  VERSION,
];

/** The milliseconds that an option gives. @throws {UserError} If its value is no time. */
export function durationOption(
  options: Options,
  name: "timeout" | "settle" | "check-within" | "confirm-within" | "patience",
): number | undefined {
  const text = options.get(name);
  if (text === undefined) return undefined;
  const duration = parseDuration(text);
  if (duration === Infinity && name === "timeout") return undefined;
  if (duration <= MAX_TIMER_MS && (duration > 0 || name === "settle")) return duration;
  throw new UserError(`Cannot use --${name} '${text}': expected a time such as 30s, up to 24d`);
}

/** @throws {UserError} If the value of `--lines` is no number. */
export function linesOption(options: Options): number | undefined {
  const text = options.get("lines");
  if (text === undefined) return undefined;
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new UserError(`Cannot use --lines '${text}': expected a number`);
}
