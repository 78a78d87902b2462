import { NotRunningError, NotSupportedError } from "../../../shared/api/client/errors.ts";
import { watchNameOwner } from "../../../shared/api/client/name_owner.ts";
import { watchProperty } from "../../../shared/api/client/proxy.ts";
import type { NodeDetails } from "../../../shared/api/client/records.ts";
import { Node } from "../../../shared/api/contract.generated.ts";
import { CONTROLLER_NAME } from "../../../shared/api/names.ts";
import { ClosedError, ErrorName, hasErrorName } from "../../../shared/dbus/errors.ts";
import { fullTime } from "../../../shared/text/time.ts";
import { print, printJson, printToStderr, write } from "../../terminal/output.ts";
import { CLEAR_SCREEN, Redrawer } from "../../terminal/redraw.ts";
import { untilStopped } from "../../terminal/stopping.ts";
import { type Column, formatTable } from "../../terminal/table.ts";
import type { CommandContext, FleetCommand } from "../context.ts";
import { describeFailure } from "../failure.ts";
import { matchNodes } from "../rollout/selection.ts";
import { showUnits } from "./status_of_units.ts";

function lastSeenText({ status, lastSeen }: NodeDetails): string {
  if (status === "online") return "now";
  return lastSeen === 0n ? "never" : fullTime(lastSeen);
}

const NAME: Column<NodeDetails> = { title: "NODE", cell: ({ name }) => name };
const STATE: Column<NodeDetails> = { title: "STATE", cell: ({ status }) => status, state: true };
const LAST_SEEN: Column<NodeDetails> = { title: "LAST SEEN", cell: lastSeenText };

async function readDetails({ client }: CommandContext): Promise<NodeDetails[]> {
  try {
    return await client.listNodeDetails();
  } catch (error) {
    if (!(error instanceof NotSupportedError)) throw error;
  }
  // The controller is BlueChi 1.2.2, which tells when a node was last seen one node at a time.
  return Promise.all((await client.listNodes()).map(async ({ name, status, ip }) => {
    return { name, status, ip, lastSeen: await client.node(name).api.get("LastSeenTimestamp") };
  }));
}

/** Picks the nodes to show from all of them. */
type Choice = (nodes: NodeDetails[]) => NodeDetails[];

function byOperand({ operands: [operand] }: CommandContext): Choice {
  return (nodes) => {
    if (operand === undefined) return nodes;
    const byName = new Map(nodes.map((node) => [node.name, node]));
    return matchNodes(operand, [...byName.keys()]).flatMap((name) => byName.get(name) ?? []);
  };
}

function printStatus({ options }: CommandContext, nodes: NodeDetails[]): void {
  if (options.has("json")) return printJson(nodes);
  if (options.has("watch")) write(CLEAR_SCREEN);
  const columns: Column<NodeDetails>[] = [
    { ...NAME, minWidth: 30 },
    { ...STATE, minWidth: 10 },
    { title: "IP", cell: ({ ip }) => ip, minWidth: 24 },
    { ...LAST_SEEN, minWidth: 28 },
  ];
  print(formatTable(columns, nodes, { separator: "| ", ruleShortfall: 8 }));
}

/** Outlives the controller: while that is away, no node is online. */
async function watch(context: CommandContext, choose: Choice): Promise<number> {
  const { client } = context;
  const redrawer = new Redrawer();
  const redraw = (): void => redrawer.request();
  await Promise.all([
    watchProperty(client.bus, { destination: CONTROLLER_NAME }, Node.properties.Status, redraw),
    watchNameOwner(client.bus, CONTROLLER_NAME, redraw),
    client.fleet.on("NodesChanged", redraw),
  ]);
  let nodes = choose(await readDetails(context));
  printStatus(context, nodes);
  const drawing = redrawer.run(async () => {
    try {
      nodes = choose(await readDetails(context));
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

export async function showNodes(context: CommandContext, choose: Choice): Promise<number> {
  if (context.options.has("watch")) return untilStopped(() => watch(context, choose));
  printStatus(context, choose(await readDetails(context)));
  return 0;
}

async function listNodes(context: CommandContext): Promise<number> {
  const nodes = byOperand(context)(await readDetails(context));
  if (context.options.has("json")) printJson(nodes);
  else {
    const layout = { separator: "  ", ruleShortfall: null };
    print(formatTable([NAME, STATE, LAST_SEEN], nodes, layout).map((line) => line.trimEnd()));
  }
  return 0;
}

export const STATUS: FleetCommand = {
  name: "status",
  group: "Look at units",
  operands: "[nodes] [units...]",
  summary: "Show the state of nodes, or of units on them",
  options: [{ name: "watch", letter: "w", help: "redraw at each change" }],
  examples: ["", "'web*' nginx"],
  usesOwnStack: true,
  run: (context) =>
    context.operands.length < 2 ? showNodes(context, byOperand(context)) : showUnits(context),
};

export const LIST_NODES: FleetCommand = {
  name: "list-nodes",
  group: "Nodes and jobs",
  operands: "[nodes]",
  summary: "List nodes, one row each",
  examples: ["", "'web*' --json"],
  run: listNodes,
};
