import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { isGlob } from "../../../shared/text/glob.ts";
import { didYouMean } from "../../../shared/text/nearest.ts";
import type { Options } from "../../cli/options.ts";
import { print, printToStderr, toJson } from "../../terminal/output.ts";
import { untilStopped } from "../../terminal/stopping.ts";
import { isMissing, missingUnitError, readUnitState } from "../../units/unit_state.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { linesOption } from "../options.ts";
import { gather } from "../rollout/each_node.ts";
import { selectNodes } from "../rollout/selection.ts";
import {
  formatEntry,
  journalNames,
  type JournalReader,
  openJournal,
  PRIORITIES,
  type Query,
} from "../units/journal.ts";
import { mergeByTime } from "../units/merge_by_time.ts";
import { unitNames } from "../units/unit_names.ts";

const THIS_BOOT = "0";
const LINES_BEFORE_FOLLOWING = 10;

/** How long one node's entries are held back for older ones that another may be about to send. */
const HOLD_BACK_MS = 400;

function queryOf(options: Options): Query {
  const [since, until, boot, grep, priority] = ["since", "until", "boot", "grep", "priority"]
    .map((name) => options.get(name));
  const follow = options.has("follow");
  if (follow && until !== undefined) throw new UserError("--follow cannot be used with --until");
  if (boot !== undefined && !/^([+-]?\d{1,9}|[\da-f]{32})?$/.test(boot)) {
    throw new UserError(`Cannot use --boot='${boot}': expected an offset such as -1, or a boot id`);
  }
  const unknown = priority?.split("..").find((it) =>
    !PRIORITIES.includes(it) && !/^[0-7]$/.test(it)
  );
  if (unknown !== undefined) {
    const expected = `0 to 7 or ${PRIORITIES.join(", ")}${didYouMean(unknown, PRIORITIES)}`;
    throw new UserError(`Cannot use --priority '${priority}': expected ${expected}`);
  }
  const usual = follow && since === undefined ? LINES_BEFORE_FOLLOWING : undefined;
  const lines = linesOption(options) ?? usual;
  return { lines, since, until, boot: boot === "" ? THIS_BOOT : boot, grep, priority, follow };
}

/** A unit may be gone and its entries still there. With neither, the name is probably mistyped. */
async function explainSilence(node: NodeClient, units: readonly string[]): Promise<void> {
  for (const unit of units.filter((unit) => !isGlob(unit))) {
    if (isMissing(await readUnitState(node, unit))) throw missingUnitError(unit);
  }
}

/** A node's entries. A failure ends them, and is passed to `onFailure`. */
async function openSource(
  node: NodeClient,
  units: string[],
  query: Query,
  onFailure: (error: unknown) => void,
): Promise<JournalReader> {
  const read = await openJournal(node, await journalNames(node, units), query);
  let isSilent = true;
  return async () => {
    try {
      const entries = await read();
      if (entries === undefined && isSilent) await explainSilence(node, units);
      isSilent &&= !entries?.length;
      return entries;
    } catch (error) {
      onFailure(error);
      return undefined;
    }
  };
}

async function stream(context: SubcommandContext): Promise<number> {
  const { options } = context;
  const [units, query] = [unitNames(context), queryOf(options)];
  const nodes = await selectNodes(context, context.operands[0]);
  let hasLostOne = false;
  const { rows: readers, exitCode } = await gather(context, nodes, async ({ node }) => {
    const onFailure = (error: unknown): void => {
      hasLostOne = true;
      printToStderr(context.describeFailure(error, node.name));
    };
    return [await openSource(node, units, query, onFailure)];
  });
  for await (const entries of mergeByTime(readers, query.follow ? HOLD_BACK_MS : undefined)) {
    print(options.has("json") ? entries.map(toJson) : entries.flatMap(formatEntry));
  }
  return hasLostOne ? 1 : exitCode;
}

export const LOGS: FleetSubcommand = {
  name: "logs",
  group: "Look at units",
  operands: "<nodes> [units...]",
  summary: "Print the journal of units or nodes, merged by time",
  options: [
    { name: "lines", letter: "n", value: "n", help: "only the last n entries of each node" },
    { name: "since", value: "when", help: "only entries since this time, such as -1h or '08:00'" },
    { name: "until", value: "when", help: "only entries until this time", addedLater: true },
    {
      name: "boot",
      letter: "b",
      value: "which",
      valueIsOptional: true,
      help: "only the current boot; --boot=-1 is the previous one",
    },
    {
      name: "grep",
      letter: "g",
      value: "pattern",
      help: "only messages that match this regular expression",
    },
    {
      name: "priority",
      letter: "p",
      value: "level",
      help: "only this priority and worse, or a range such as err..notice",
      suggestions: PRIORITIES,
    },
    { name: "follow", letter: "f", help: "keep printing new entries" },
  ],
  examples: ["web1 nginx -n 20", "'web*' nginx -f -p warning", "@eu --boot -g timeout"],
  run: (context) => untilStopped(() => stream(context)),
};
