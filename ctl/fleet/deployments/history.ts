import { callHelper } from "../../../shared/api/client/commands/helper.ts";
import type { HistoryEntry } from "../../../shared/helper/protocol.ts";
import { excerpt } from "../../../shared/text/excerpt.ts";
import { fullTime } from "../../../shared/text/time.ts";
import { print, printJson } from "../../terminal/output.ts";
import { formatPlainTable } from "../../terminal/table.ts";
import type { SubcommandContext } from "../context.ts";
import { gather } from "../rollout/each_node.ts";
import { selectNodes } from "../rollout/selection.ts";

type Row = HistoryEntry & { readonly node: string };

/** Takes nothing on trust, so that one node's answer cannot spoil the table of all. */
function toRow(node: string, entry: HistoryEntry): Row {
  const {
    id,
    time,
    kind,
    by,
    source,
    result,
    cause,
    paths,
    restarted,
    app,
    roll,
    differences = [],
  } = entry;
  return {
    node,
    id: Number(id),
    time: `${time}`,
    kind: `${kind}`,
    by: `${by}`,
    source: `${source}`,
    result: `${result}`,
    cause: cause && `${cause}`,
    paths: paths.map(String),
    fileCount: Number(entry.fileCount ?? paths.length),
    restarted: restarted.map(String),
    app: app && `${app}`,
    roll: roll && `${roll}`,
    differences: differences.map(String),
  };
}

export function localTime(time: string): string {
  const ms = Date.parse(time);
  return Number.isNaN(ms) ? "" : fullTime(BigInt(ms) * 1000n).split(",")[0];
}

export async function listHistory(context: SubcommandContext): Promise<number> {
  const nodes = await selectNodes(context, context.operands[0]);
  const { rows, exitCode } = await gather(
    context,
    nodes,
    async ({ node }) =>
      (await callHelper(node, "history", { omitsPaths: !context.options.has("json") })).map((
        entry,
      ) => toRow(node.name, entry))
        .filter(({ app }) => app === (context.options.get("app") ?? app)),
  );
  if (context.options.has("json")) printJson(rows);
  else if (rows.length > 0 || exitCode === 0) {
    print(
      formatPlainTable<Row>(
        [
          { title: "NODE", cell: ({ node }) => node },
          { title: "ID", cell: ({ id }) => String(id) },
          { title: "WHEN", cell: ({ time }) => localTime(time) },
          { title: "BY", cell: ({ by }) => by },
          { title: "WHAT", cell: ({ kind, source }) => `${kind} ${source}` },
          { title: "FILES", cell: ({ fileCount }) => String(fileCount) },
          {
            title: "RESULT",
            cell: ({ result, cause }) => cause ? `${result}: ${excerpt(cause)}` : result,
            state: true,
          },
        ],
        rows,
      ),
    );
  }
  return exitCode;
}
