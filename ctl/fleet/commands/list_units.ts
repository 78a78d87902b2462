import type { Client } from "../../../shared/api/client/client.ts";
import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import type { UnitFileInfo, UnitInfo } from "../../../shared/api/client/records.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { Session } from "../context.ts";
import { gather } from "../rollout/each_node.ts";
import { globMatcher } from "../../../shared/text/glob.ts";
import { UNIT_TYPES } from "../options.ts";
import { print, printJson } from "../../terminal/output.ts";
import { selectNodes } from "../rollout/selection.ts";
import { isTerminal } from "../../terminal/style.ts";
import { type Column, formatTable } from "../../terminal/table.ts";
import { statesOption } from "../units/unit_state.ts";

interface Listing<Row> {
  readonly ask: (whom: Client | NodeClient) => Promise<Row[]>;
  readonly columns: readonly Column<Row>[];
  /** What `--filter` matches, and what a terminal sorts by. */
  readonly nameOf: (row: Row) => string;
  readonly keep?: (row: Row) => boolean;
  readonly toJson: (row: Row) => unknown;
}

async function list<Row extends { node: string }>(
  session: Session,
  { ask, columns, nameOf, keep = () => true, toJson }: Listing<Row>,
): Promise<number> {
  const [operand] = session.operands;
  const nodes = operand === undefined ? undefined : await selectNodes(session, operand);
  const { rows, exitCode } = nodes === undefined
    ? { rows: await ask(session.client), exitCode: 0 }
    : await gather(session, nodes, ({ node }) => ask(node));
  if (exitCode !== 0 && !nodes?.several) return exitCode;

  const matches = globMatcher(session.options.get("filter") ?? "*");
  const shown = rows.filter((row) => matches(nameOf(row)) && keep(row));
  if (session.options.has("json")) printJson(shown.map(toJson));
  else if (!isTerminal()) print(formatTable(columns, shown, { measured: rows }));
  else {
    const byName = (a: Row, b: Row): number => nameOf(a) < nameOf(b) ? -1 : 1;
    const byNode = Map.groupBy(shown, ({ node }) => node).values();
    print(formatTable(columns, [...byNode].flatMap((group) => group.sort(byName))));
  }
  return exitCode;
}

export function listUnits(session: Session): Promise<number> {
  const { options } = session;
  const states = [...statesOption(options), ...options.has("failed") ? ["failed"] : []];
  const types = options.list("type");
  const unknown = types.find((type) => !UNIT_TYPES.includes(type));
  if (unknown !== undefined) {
    throw new UserError(`Unknown unit type '${unknown}': expected ${UNIT_TYPES.join(", ")}`);
  }
  return list<UnitInfo>(session, {
    ask: (whom) => whom.listUnits(),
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

export function listUnitFiles(session: Session): Promise<number> {
  return list<UnitFileInfo>(session, {
    ask: (whom) => whom.listUnitFiles(),
    columns: [
      { title: "NODE", cell: ({ node }) => node },
      { title: "PATH", cell: ({ path }) => path },
      { title: "IS-ENABLED", cell: ({ state }) => state, state: true },
    ],
    nameOf: ({ path }) => path,
    toJson: (file) => file,
  });
}
