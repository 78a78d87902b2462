import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { Session } from "../context.ts";
import { gather } from "../rollout/each_node.ts";
import { describeFailure } from "../failure.ts";
import { isGlob } from "../../../shared/text/glob.ts";
import { formatEntry, type JournalReader, openJournal, type Query } from "../units/journal.ts";
import { mergeByTime } from "../units/merge_by_time.ts";
import { type Options, PRIORITIES } from "../options.ts";
import { print, printToStderr, toJson } from "../../terminal/output.ts";
import { selectNodes } from "../rollout/selection.ts";
import { untilStopped } from "../../terminal/stopping.ts";
import { unitNames } from "../units/unit_names.ts";
import { isMissing, missingUnitError, readUnitState } from "../units/unit_state.ts";

const LINES_BEFORE_FOLLOWING = 10;

/** How long one node's entries are held back for older ones that another may be about to send. */
const PATIENCE_MS = 400;

function queryOf(options: Options): Query {
  const [lines, since, priority] = [
    options.get("lines"),
    options.get("since"),
    options.get("priority"),
  ];
  const follow = options.has("follow");
  if (lines !== undefined && !/^\d{1,9}$/.test(lines)) {
    throw new UserError(`Cannot use --lines '${lines}': expected a number`);
  }
  if (
    priority?.split("..").some((level) => !PRIORITIES.includes(level) && !/^[0-7]$/.test(level))
  ) {
    const expected = `0 to 7 or ${PRIORITIES.join(", ")}`;
    throw new UserError(`Cannot use --priority '${priority}': expected ${expected}`);
  }
  const usual = follow && since === undefined ? LINES_BEFORE_FOLLOWING : undefined;
  return { lines: lines === undefined ? usual : Number(lines), since, priority, follow };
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
  const read = await openJournal(node, units, query);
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

async function stream(session: Session): Promise<number> {
  const { options } = session;
  const [units, query] = [unitNames(session), queryOf(options)];
  const nodes = await selectNodes(session, session.operands[0]);
  let hasLostOne = false;
  const { rows: readers, exitCode } = await gather(session, nodes, async ({ node }) => {
    const onFailure = (error: unknown): void => {
      hasLostOne = true;
      printToStderr(describeFailure(error, false, node.name));
    };
    return [await openSource(node, units, query, onFailure)];
  });
  for await (const entries of mergeByTime(readers, query.follow ? PATIENCE_MS : undefined)) {
    print(options.has("json") ? entries.map(toJson) : entries.flatMap(formatEntry));
  }
  return hasLostOne ? 1 : exitCode;
}

export function logs(session: Session): Promise<number> {
  return untilStopped(() => stream(session));
}
