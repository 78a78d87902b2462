import type { Option } from "../../shared/config/getopt.ts";

/** An option of one or more commands. */
export interface OptionSpec extends Option {
  /** Values that completion offers. */
  readonly suggestions?: readonly string[];
  /** The `bluechictl` of BlueChi 1.2.2 has it too. */
  readonly inherited?: boolean;
}

const ACTIVE_STATES = ["active", "inactive", "failed", "activating", "deactivating", "reloading"];

export const UNIT_TYPES = (
  "service socket target timer mount automount swap path slice scope device"
).split(" ");

export const PRIORITIES = ["emerg", "alert", "crit", "err", "warning", "notice", "info", "debug"];

export const KILL_TARGETS = ["all", "main", "control"];

export const LOG_LEVELS = ["DEBUG", "INFO", "WARN", "ERROR"];

export const OPTIONS = {
  batch: {
    name: "batch",
    value: "n|n%",
    help: "take this many nodes at a time, and stop at the first failure",
  },
  dryRun: { name: "dry-run", help: "show the plan and change nothing" },
  failed: { name: "failed", help: "the same as --state=failed" },
  filter: {
    name: "filter",
    value: "glob",
    help: "only names that match; * and ? are wildcards",
    inherited: true,
  },
  follow: { name: "follow", letter: "f", help: "keep printing new entries" },
  force: { name: "force", letter: "f", help: "replace links in the way", inherited: true },
  help: { name: "help", letter: "h", help: "print this help", inherited: true },
  json: { name: "json", help: "print JSON" },
  killWhom: {
    name: "kill-whom",
    value: "whom",
    help: "all (the default), main or control",
    suggestions: KILL_TARGETS,
    inherited: true,
  },
  lines: { name: "lines", letter: "n", value: "n", help: "only the last n entries of each node" },
  noBlock: { name: "no-block", help: "queue the jobs and do not wait for them" },
  noReload: { name: "no-reload", help: "do not reload systemd afterwards", inherited: true },
  nowStart: { name: "now", help: "also start the units" },
  nowStop: { name: "now", help: "also stop the units" },
  priority: {
    name: "priority",
    letter: "p",
    value: "level",
    help: "only this priority and worse, or a range such as err..notice",
    suggestions: PRIORITIES,
  },
  property: { name: "property", letter: "p", value: "names", help: "only these properties" },
  quiet: { name: "quiet", letter: "q", help: "answer with the exit code alone" },
  runtime: { name: "runtime", help: "only until the next boot", inherited: true },
  settle: {
    name: "settle",
    value: "time",
    help: "with --batch, how long a unit must stay active (default 500ms)",
  },
  signal: {
    name: "signal",
    value: "signal",
    help: "a name or number (default TERM)",
    suggestions: ["HUP", "INT", "KILL", "TERM", "USR1", "USR2"],
    inherited: true,
  },
  since: { name: "since", value: "when", help: "only entries since, such as -1h or '08:00'" },
  state: {
    name: "state",
    value: "states",
    help: "only units with one of these load, active or sub states",
    suggestions: [...ACTIVE_STATES, "running", "exited", "not-found", "masked"],
  },
  timeout: { name: "timeout", value: "time", help: "give up after this long, such as 30s or 2min" },
  type: {
    name: "type",
    letter: "t",
    value: "types",
    help: "only these types",
    suggestions: UNIT_TYPES,
  },
  untilState: {
    name: "state",
    value: "states",
    help: "the active or sub states to wait for (default active)",
    suggestions: [...ACTIVE_STATES, "running", "exited"],
  },
  user: { name: "user", help: "use a controller on the calling user's bus" },
  value: { name: "value", help: "print values without their names" },
  version: { name: "version", letter: "v", help: "print the version", inherited: true },
  watch: { name: "watch", letter: "w", help: "redraw at each change", inherited: true },
} as const satisfies Record<string, OptionSpec>;

/** Those that every command takes. */
export const COMMON_OPTIONS: readonly OptionSpec[] = [
  OPTIONS.json,
  OPTIONS.user,
  OPTIONS.help,
  OPTIONS.version,
];

type OptionName = typeof OPTIONS[keyof typeof OPTIONS]["name"];

/** The options of one command line, by long name. */
export class Options {
  readonly #given: readonly (readonly [name: string, value: string])[];

  constructor(given: readonly (readonly [name: string, value: string])[]) {
    this.#given = given;
  }

  has(name: OptionName): boolean {
    return this.get(name) !== undefined;
  }

  /** The last value given. */
  get(name: OptionName): string | undefined {
    return this.#given.findLast(([given]) => given === name)?.[1];
  }

  /** Every value given, split at commas. */
  list(name: OptionName): string[] {
    return this.#given.flatMap(([given, value]) => given === name ? splitList(value) : []);
  }
}

export function splitList(text: string): string[] {
  return text.split(",").filter((item) => item !== "");
}
