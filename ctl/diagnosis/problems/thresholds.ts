// From where on something counts as a problem. docs/guides/diagnosing.md explains each.
import { KEPT_EVENTS } from "../../../shared/api/health.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { parseDuration } from "../../../shared/text/time.ts";
import { type Options, splitList } from "../../cli/options.ts";
import type { Option } from "../../cli/subcommand.ts";

const DEFAULTS = {
  disk: "90%",
  inodes: "90%",
  memory: "95%",
  clock: "30s",
  certificate: "14d",
  starting: "5min",
  waiting: "1min",
  restarts: "3",
  disconnects: "3",
  window: "10min",
};

/** Shares are between 0 and 1, and times are in seconds. */
export type Thresholds = Readonly<Record<keyof typeof DEFAULTS, number>>;

export const THRESHOLD: Option = {
  name: "threshold",
  value: "name=value",
  help: "change what counts as a problem, such as disk=80% or starting=15min",
  suggestions: Object.entries(DEFAULTS).map((pair) => pair.join("=")),
};

/** NaN unless the text is of the same kind as the default. */
function parseLike(example: string, text: string): number {
  if (example.endsWith("%")) {
    return /^(100|\d\d?(\.\d+)?)%$/.test(text) ? parseFloat(text) / 100 : NaN;
  }
  if (/\D/.test(example)) return parseDuration(text) / 1000;
  return /^[1-9]\d*$/.test(text) && Number(text) <= KEPT_EVENTS ? Number(text) : NaN;
}

/** @param assignments Such as `disk=80%`, which override the defaults in turn. @throws {UserError} */
export function parseThresholds(assignments: readonly string[] = []): Thresholds {
  const defaults = new Map(Object.entries(DEFAULTS));
  const pairs = [...defaults, ...assignments.map((it) => it.split(/=(.*)/s))];
  return Object.fromEntries(pairs.map(([name, text = ""]) => {
    const example = defaults.get(name);
    if (example === undefined) {
      throw new UserError(
        `There is no threshold '${name}': expected one of ${[...defaults.keys()].join(", ")}`,
      );
    }
    const value = text === "off" ? Infinity : parseLike(example, text);
    if (!Number.isNaN(value) && (name !== "window" || value < Infinity)) return [name, value];
    const limit = /\D/.test(example) ? "" : `, up to ${KEPT_EVENTS}`;
    throw new UserError(
      `Cannot use the threshold ${name}=${text}: expected a value such as ${example}${limit}`,
    );
  })) as Thresholds;
}

/** @throws {UserError} */
export function thresholdsOf(options: Options): Thresholds {
  return parseThresholds([
    ...splitList(Deno.env.get("BLUECHI_THRESHOLDS") ?? ""),
    ...options.list("threshold"),
  ]);
}
