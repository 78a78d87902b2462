import { UserError } from "../../../shared/user_error.ts";
import type { Session } from "../command.ts";
import { gather } from "../each_node.ts";
import { describeFailure } from "../failure.ts";
import { formatEntry, type JournalReader, openJournal, type Query } from "../journal.ts";
import { mergeByTime } from "../merge_by_time.ts";
import { type Options, PRIORITIES } from "../options.ts";
import { print, printToStderr, toJson } from "../output.ts";
import { selectNodes } from "../selection.ts";
import { untilStopped } from "../stopping.ts";
import { unitNames } from "../unit_names.ts";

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

async function stream(session: Session): Promise<number> {
  const { options } = session;
  const [units, query] = [unitNames(session), queryOf(options)];
  const nodes = await selectNodes(session, session.operands[0]);
  let hasLostOne = false;
  const { rows: readers, exitCode } = await gather<JournalReader>(
    session,
    nodes,
    async ({ node }) => {
      const read = await openJournal(node, units, query);
      const giveUp = (error: unknown): undefined => {
        hasLostOne = true;
        printToStderr(describeFailure(error, false, node.name));
      };
      return [() => read().catch(giveUp)];
    },
  );
  for await (const entries of mergeByTime(readers, query.follow ? PATIENCE_MS : undefined)) {
    print(options.has("json") ? entries.map(toJson) : entries.flatMap(formatEntry));
  }
  return hasLostOne ? 1 : exitCode;
}

export function logs(session: Session): Promise<number> {
  return untilStopped(() => stream(session));
}
