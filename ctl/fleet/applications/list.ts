// `bluechi ctl apps`.

import type { ApplicationInfo } from "../../../shared/api/client/applications.ts";
import { printable } from "../../../shared/text/printable.ts";
import { print, printJson } from "../../terminal/output.ts";
import { formatPlainTable } from "../../terminal/table.ts";
import type { SubcommandContext } from "../context.ts";
import { chooseNodes, remarkOnOffline } from "../rollout/selection.ts";

const MAX_NAMED_NODES = 8;
/** A node in one of these states has no settled files to compare. */
const UNVERIFIABLE = ["changing", "damaged", "partly-undone", "stuck"];
const HELD = ["waiting", "refused", "catch-up-failed", "blocked"];

type Row = ApplicationInfo & { readonly differences?: string[] };

/** Asks each node that has applications how they differ from their releases. */
async function verify(
  context: SubcommandContext,
  rows: readonly Row[],
): Promise<{ rows: Row[]; exitCode: number }> {
  const { verifyNodes } = await import("./verify.ts");
  const isOnNode = ({ state }: Row): boolean => !HELD.includes(state);
  const { found, exitCode } = await verifyNodes(context, [
    ...new Set(rows.filter(isOnNode).map(({ node }) => node)),
  ]);
  const verified = rows.map((row) => {
    const differences = found.get(row.node)?.get(row.app);
    if (!isOnNode(row) || UNVERIFIABLE.includes(row.state)) return row;
    if (differences === undefined) return { ...row, state: "unverified" };
    return { ...row, differences, state: differences.length > 0 ? "drifted" : "verified" };
  });
  const isClean = verified.filter(isOnNode).every(({ state }) => state === "verified");
  return { rows: verified, exitCode: isClean ? exitCode : 1 };
}

function printRows({ options }: SubcommandContext, rows: readonly Row[]): void {
  const keyOf = ({ node, app, release, state, cause, differences }: Row): string =>
    JSON.stringify([app, release, state, cause, differences, options.has("no-fold") && node]);
  const groups = [...Map.groupBy(rows, keyOf).values()].sort(([a], [b]) =>
    a.app < b.app ? -1 : Number(a.app > b.app)
  );
  const namesOf = (group: readonly Row[]): string => {
    const names = group.slice(0, MAX_NAMED_NODES).map(({ node }) => node).join(",");
    return group.length > MAX_NAMED_NODES
      ? `${names} and ${group.length - MAX_NAMED_NODES} more`
      : names;
  };
  print(formatPlainTable<Row[]>([
    { title: "APP", cell: ([{ app }]) => app },
    { title: "VERSION", cell: ([{ version }]) => version || "-" },
    { title: "RELEASE", cell: ([{ release }]) => release || "-", optional: true },
    { title: "STATE", cell: ([{ state }]) => state, state: true },
    { title: "NODES", cell: namesOf },
  ], groups));
  for (const group of groups) {
    const [{ app, state, cause, differences = [] }] = group;
    const isRepeated = state === "blocked" &&
      rows.some((it) => it.state === "catch-up-failed" && it.cause === cause);
    const lines = [...cause && !isRepeated ? [cause] : [], ...differences];
    if (lines.length > 0) {
      print(
        ["", `${app} on ${namesOf(group)}:`, ...lines.map((line) => `  ${line}`)].map(printable),
      );
    }
  }
}

export async function listApplications(context: SubcommandContext): Promise<number> {
  const { client, options, operands: [operand] } = context;
  const all = await client.listNodes();
  const nodes = await chooseNodes(context, operand, all);
  let silent = new Set<string>();
  const onOffline = (names: string[]): void => void (silent = new Set(names));
  const listed = await client.listApplications(nodes.map(({ name }) => name), { onOffline });
  const { offline, online } = Object.groupBy(
    nodes.filter(({ name }) => silent.has(name)),
    ({ status }) => status,
  );
  if (offline) remarkOnOffline(context)(offline.map(({ name }) => name));
  if (online) {
    context.remark(`Too slow to answer, or older than 0.3.0: ${online.map(({ name }) => name)}`);
  }

  const { rows, exitCode } = options.has("verify")
    ? await verify(context, listed)
    : { rows: listed, exitCode: 0 };
  if (options.has("json")) printJson(rows);
  else printRows(context, rows);
  // A node that has not answered has not been verified.
  return options.has("verify") && silent.size > 0 ? 1 : exitCode;
}
