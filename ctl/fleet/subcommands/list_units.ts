import type { Client, ListOptions } from "../../../shared/api/client/client.ts";
import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import type { UnitFileInfo, UnitInfo } from "../../../shared/api/client/records.ts";
import { UNIT_TYPES } from "../../../shared/api/unit_types.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { globMatcher } from "../../../shared/text/glob.ts";
import { didYouMean } from "../../../shared/text/nearest.ts";
import type { Option } from "../../cli/subcommand.ts";
import { print, printJson } from "../../terminal/output.ts";
import { isTerminal } from "../../terminal/style.ts";
import { type Column, formatTable } from "../../terminal/table.ts";
import { COMMON_STATES, statesOption } from "../../units/unit_state.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { gather } from "../rollout/each_node.ts";
import { remarkOnOffline, selectNodes } from "../rollout/selection.ts";

const FILTER: Option = {
  name: "filter",
  value: "glob",
  help: "only names that match this glob",
};

interface Listing<Row> {
  readonly ask: (whom: Client | NodeClient, options?: ListOptions) => Promise<Row[]>;
  readonly columns: readonly Column<Row>[];
  /** What `--filter` matches, whole or after its last slash, and what a terminal sorts by. */
  readonly nameOf: (row: Row) => string;
  readonly keep?: (row: Row) => boolean;
  readonly toJson: (row: Row) => unknown;
}

async function list<Row extends { node: string }>(
  context: SubcommandContext,
  { ask, columns, nameOf, keep = () => true, toJson }: Listing<Row>,
): Promise<number> {
  const [operand] = context.operands;
  const nodes = operand === undefined ? undefined : await selectNodes(context, operand);
  const { rows, exitCode } = nodes === undefined
    ? { rows: await ask(context.client, { onOffline: remarkOnOffline(context) }), exitCode: 0 }
    : await gather(context, nodes, ({ node }) => ask(node));
  if (exitCode !== 0 && !nodes?.several) return exitCode;

  const { literalNames, options } = context;
  const matches = globMatcher(options.get("filter") ?? "*", { classes: !literalNames });
  const isMatch = (name: string): boolean =>
    matches(name) || (!literalNames && matches(name.slice(name.lastIndexOf("/") + 1)));
  const shown = rows.filter((row) => isMatch(nameOf(row)) && keep(row));
  if (options.has("json")) printJson(shown.map(toJson));
  else if (!isTerminal()) print(formatTable(columns, shown, { measured: rows }));
  else {
    const byName = (a: Row, b: Row): number => nameOf(a) < nameOf(b) ? -1 : 1;
    const byNode = Map.groupBy(shown, ({ node }) => node).values();
    print(formatTable(columns, [...byNode].flatMap((group) => group.sort(byName))));
  }
  return exitCode;
}

function listUnits(context: SubcommandContext): Promise<number> {
  const { options } = context;
  const states = [...statesOption(options), ...options.has("failed") ? ["failed"] : []];
  const types = options.list("type");
  const unknown = types.find((type) => !UNIT_TYPES.includes(type));
  if (unknown !== undefined) {
    const expected = UNIT_TYPES.join(", ") + didYouMean(unknown, UNIT_TYPES);
    throw new UserError(`Unknown unit type '${unknown}': expected ${expected}`);
  }
  return list<UnitInfo>(context, {
    ask: (whom, options) => whom.listUnits(options),
    columns: [
      { title: "NODE", cell: ({ node }) => node },
      { title: "ID", cell: ({ name }) => name },
      { title: "ACTIVE", cell: ({ activeState }) => activeState, state: true },
      { title: "SUB", cell: ({ subState }) => subState, state: true },
    ],
    nameOf: ({ name }) => name,
    keep: ({ name, loadState, activeState, subState }) =>
      (types.length === 0 || types.some((type) => name.endsWith(`.${type}`))) &&
      (states.length === 0 || [loadState, activeState, subState].some((s) => states.includes(s))),
    toJson: ({ node, name, description, loadState, activeState, subState }) => {
      return { node, name, description, load: loadState, active: activeState, sub: subState };
    },
  });
}

function listUnitFiles(context: SubcommandContext): Promise<number> {
  return list<UnitFileInfo>(context, {
    ask: (whom, options) => whom.listUnitFiles(options),
    columns: [
      { title: "NODE", cell: ({ node }) => node },
      { title: "PATH", cell: ({ path }) => path },
      { title: "IS-ENABLED", cell: ({ state }) => state, state: true },
    ],
    nameOf: ({ path }) => path,
    toJson: (file) => file,
  });
}

export const LIST_UNITS: FleetSubcommand = {
  name: "list-units",
  group: "Look at units",
  operands: "[nodes]",
  summary: "List loaded units",
  options: [FILTER, {
    name: "state",
    value: "states",
    help: "only units with one of these load, active or sub states",
    suggestions: [...COMMON_STATES, "not-found"],
  }, {
    name: "type",
    letter: "t",
    value: "types",
    help: "only these types",
    suggestions: UNIT_TYPES,
  }, { name: "failed", help: "the same as --state=failed" }],
  examples: ["--failed", "web1 --type=service --filter='ng*'"],
  run: listUnits,
};

export const LIST_UNIT_FILES: FleetSubcommand = {
  name: "list-unit-files",
  group: "Unit files",
  operands: "[nodes]",
  summary: "List unit files",
  options: [FILTER],
  examples: ["web1 --filter='*.timer'"],
  run: listUnitFiles,
};
