import { NotRunningError } from "../../../shared/api/client/errors.ts";
import { watchNameOwner } from "../../../shared/api/client/name_owner.ts";
import { watchProperty } from "../../../shared/api/client/proxy.ts";
import type { NodeDetails } from "../../../shared/api/client/records.ts";
import { Node } from "../../../shared/api/contract.generated.ts";
import { CONTROLLER_NAME } from "../../../shared/api/names.ts";
import { ClosedError, ErrorName, hasErrorName } from "../../../shared/dbus/errors.ts";
import { plainIp } from "../../../shared/text/ip_address.ts";
import { fullTime, timeSince } from "../../../shared/text/time.ts";
import { describeContest } from "../../diagnosis/contested.ts";
import { type Described, readNodes, withFacts } from "../../diagnosis/node_records.ts";
import { print, printJson, printToStderr, write } from "../../terminal/output.ts";
import { CLEAR_SCREEN, Redrawer } from "../../terminal/redraw.ts";
import { untilStopped } from "../../terminal/stopping.ts";
import { isTerminal } from "../../terminal/style.ts";
import { type Column, formatPlainTable, formatTable } from "../../terminal/table.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { describeFailure } from "../failure.ts";
import { chooseNodes } from "../rollout/selection.ts";
import { printUnitStatus } from "./status_of_units.ts";

function lastSeenText({ status, lastSeen }: NodeDetails): string {
  if (status === "online") return "now";
  return lastSeen === 0n ? "never" : fullTime(lastSeen);
}

const NAME: Column<NodeDetails> = { title: "NODE", cell: ({ name }) => name };
const STATE: Column<NodeDetails> = { title: "STATE", cell: ({ status }) => status, state: true };
const IP: Column<NodeDetails> = { title: "IP", cell: ({ ip }) => isTerminal() ? plainIp(ip) : ip };
const LAST_SEEN: Column<NodeDetails> = { title: "LAST SEEN", cell: lastSeenText };

/** Picks the nodes to show from all of them. */
type Choice = (nodes: NodeDetails[]) => Promise<readonly NodeDetails[]> | NodeDetails[];

function byOperand(context: SubcommandContext): Choice {
  return (nodes) => chooseNodes(context, context.operands[0], nodes);
}

function printStatus({ options }: SubcommandContext, nodes: readonly NodeDetails[]): void {
  if (options.has("json")) return printJson(nodes);
  if (options.has("watch")) write(CLEAR_SCREEN);
  const columns: Column<NodeDetails>[] = [
    { ...NAME, minWidth: 30 },
    { ...STATE, minWidth: 10 },
    { ...IP, minWidth: 24 },
    { ...LAST_SEEN, minWidth: 28 },
  ];
  print(formatTable(columns, nodes, { separator: "| ", ruleShortfall: 8 }));
}

/** Outlives the controller: while that is away, no node is online. */
async function watch(context: SubcommandContext, choose: Choice): Promise<number> {
  const { client } = context;
  const redrawer = new Redrawer();
  const redraw = (): void => redrawer.request();
  await Promise.all([
    watchProperty(client.bus, { destination: CONTROLLER_NAME }, Node.properties.Status, redraw),
    watchNameOwner(client.bus, CONTROLLER_NAME, redraw),
    client.fleet.on("NodesChanged", redraw),
  ]);
  let nodes = await choose(await readNodes(context.client));
  printStatus(context, nodes);
  const drawing = redrawer.run(async () => {
    try {
      nodes = await choose(await readNodes(context.client));
      printStatus(context, nodes);
    } catch (error) {
      if (!(error instanceof NotRunningError || hasErrorName(error, ErrorName.NoReply))) {
        throw error;
      }
      printStatus(context, nodes.map((node) => ({ ...node, status: "offline", ip: "" })));
      printToStderr(describeFailure(new NotRunningError("controller")));
    }
  });
  throw new ClosedError({ cause: await Promise.race([drawing, client.bus.closed]) });
}

export async function showNodes(context: SubcommandContext, choose: Choice): Promise<number> {
  if (context.options.has("watch")) return untilStopped(() => watch(context, choose));
  printStatus(context, await choose(await readNodes(context.client)));
  return 0;
}

type ListedNode = NodeDetails & Described;

function factColumn(title: string, fact: (node: ListedNode) => string | null): Column<ListedNode> {
  const cell = (node: ListedNode): string =>
    node.status === "online" ? fact(node) ?? "unknown" : "-";
  return { title, cell, optional: true };
}

/** What a person looks for first stands first, since a narrow terminal loses the last ones. */
const TERMINAL_COLUMNS: readonly Column<ListedNode>[] = [
  NAME,
  {
    title: "STATE",
    cell: ({ status, contested }) => contested ? "contested" : status,
    state: true,
  },
  { ...factColumn("SYSTEM", ({ systemState }) => systemState), state: true },
  factColumn("VERSION", ({ version }) => version),
  factColumn("UP", ({ bootTime }) => bootTime === null ? null : timeSince(bootTime)),
  factColumn("SYSTEMD", ({ systemdVersion }) => systemdVersion),
  factColumn("ARCH", ({ architecture }) => architecture),
  factColumn("OS", ({ os }) => os),
  { title: "GROUPS", cell: ({ groups }) => groups.join() || "-", optional: true },
  { ...LAST_SEEN, optional: true },
];

async function listNodes(context: SubcommandContext): Promise<number> {
  const nodes = await byOperand(context)(await readNodes(context.client));
  if (context.options.has("json")) printJson(await withFacts(context.client, nodes));
  else if (isTerminal()) {
    print(formatTable(TERMINAL_COLUMNS, await withFacts(context.client, nodes)));
  } else print(formatPlainTable([NAME, STATE, LAST_SEEN], nodes));
  const contests = context.options.has("json")
    ? undefined
    : await context.client.listContestedNames();
  for (const { name } of nodes) {
    const contest = contests?.get(name);
    if (contest) context.remark(describeContest(name, contest).join(". "));
  }
  return 0;
}

export const STATUS: FleetSubcommand = {
  name: "status",
  group: "Look at units",
  operands: "[nodes] [units...]",
  summary: "Show the state of nodes, or of units on them",
  options: [{ name: "watch", letter: "w", help: "redraw at each change" }],
  examples: ["", "'web*' nginx"],
  usesOwnStack: true,
  run: (context) =>
    context.operands.length < 2 ? showNodes(context, byOperand(context)) : printUnitStatus(context),
};

export const LIST_NODES: FleetSubcommand = {
  name: "list-nodes",
  group: "Nodes and jobs",
  operands: "[nodes]",
  summary: "List nodes, one row each",
  examples: ["", "'web*' --json"],
  run: listNodes,
};
