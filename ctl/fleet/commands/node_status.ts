import { NotRunningError, NotSupportedError } from "../../../shared/api/client/errors.ts";
import { watchNameOwner } from "../../../shared/api/client/name_owner.ts";
import { watchProperty } from "../../../shared/api/client/proxy.ts";
import type { NodeDetails } from "../../../shared/api/client/records.ts";
import { Node } from "../../../shared/api/contract.generated.ts";
import { CONTROLLER_NAME } from "../../../shared/api/names.ts";
import { ClosedError, ErrorName, hasErrorName } from "../../../shared/dbus/errors.ts";
import type { Session } from "../context.ts";
import { describeFailure, LegacyError, worded } from "../failure.ts";
import { print, printJson, printToStderr, write } from "../../terminal/output.ts";
import { CLEAR_SCREEN, Redrawer } from "../../terminal/redraw.ts";
import { matchNodes } from "../rollout/selection.ts";
import { untilStopped } from "../../terminal/stopping.ts";
import { type Column, formatTable } from "../../terminal/table.ts";
import { fullTime } from "../../../shared/text/time.ts";

function lastSeenText({ status, lastSeen }: NodeDetails): string {
  if (status === "online") return "now";
  return lastSeen === 0n ? "never" : fullTime(lastSeen);
}

const NAME: Column<NodeDetails> = { title: "NODE", cell: ({ name }) => name };
const STATE: Column<NodeDetails> = { title: "STATE", cell: ({ status }) => status, state: true };
const LAST_SEEN: Column<NodeDetails> = { title: "LAST SEEN", cell: lastSeenText };

async function readDetails({ client }: Session): Promise<NodeDetails[]> {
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

function choose({ operands: [operand], legacy }: Session, nodes: NodeDetails[]): NodeDetails[] {
  if (operand === undefined) return nodes;
  const byName = new Map(nodes.map((node) => [node.name, node]));
  if (legacy && !byName.has(operand)) throw new LegacyError(`Node ${operand} not found`);
  const names = legacy ? [operand] : matchNodes(operand, [...byName.keys()]);
  return names.flatMap((name) => byName.get(name) ?? []);
}

async function readNodes(session: Session): Promise<NodeDetails[]> {
  const nodes = worded(session, readDetails(session), (why) => `Failed to list nodes: ${why}`);
  return choose(session, await nodes);
}

function printStatus({ options }: Session, nodes: NodeDetails[]): void {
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
async function watch(session: Session): Promise<number> {
  const { client } = session;
  const redrawer = new Redrawer();
  const redraw = (): void => redrawer.request();
  await Promise.all([
    watchProperty(client.bus, { destination: CONTROLLER_NAME }, Node.properties.Status, redraw),
    watchNameOwner(client.bus, CONTROLLER_NAME, redraw),
    client.fleet.on("NodesChanged", redraw),
  ]);
  let nodes = await readNodes(session);
  printStatus(session, nodes);
  const drawing = redrawer.run(async () => {
    try {
      nodes = choose(session, await readDetails(session));
      printStatus(session, nodes);
    } catch (error) {
      if (!(error instanceof NotRunningError || hasErrorName(error, ErrorName.NoReply))) {
        throw error;
      }
      printStatus(session, nodes.map((node) => ({ ...node, status: "offline", ip: "" })));
      printToStderr(describeFailure(new NotRunningError("controller"), false));
    }
  });
  throw new ClosedError({ cause: await Promise.race([drawing, client.bus.closed]) });
}

export async function nodeStatus(session: Session): Promise<number> {
  if (session.options.has("watch")) return untilStopped(() => watch(session));
  printStatus(session, await readNodes(session));
  return 0;
}

export async function listNodes(session: Session): Promise<number> {
  const nodes = await readNodes(session);
  if (session.options.has("json")) printJson(nodes);
  else {
    const layout = { separator: "  ", ruleShortfall: null };
    print(formatTable([NAME, STATE, LAST_SEEN], nodes, layout).map((line) => line.trimEnd()));
  }
  return 0;
}
