// `describe` without units.
import { ignoreNotSupported } from "../../../shared/api/client/errors.ts";
import type { LinkTraffic, NodeHealth } from "../../../shared/api/client/health.ts";
import type { NodeDetails } from "../../../shared/api/client/records.ts";
import { formatBytes } from "../../../shared/text/bytes.ts";
import { plainIp } from "../../../shared/text/ip_address.ts";
import { printable } from "../../../shared/text/printable.ts";
import { roughDuration } from "../../../shared/text/time.ts";
import { describeContest } from "../../diagnosis/contested.ts";
import { type Fact, nodeFacts, vitalFacts } from "../../diagnosis/facts.ts";
import { type Described, healthOf, readNodes, withFacts } from "../../diagnosis/node_records.ts";
import { print, printJson } from "../../terminal/output.ts";
import { paint } from "../../terminal/style.ts";
import type { SubcommandContext } from "../context.ts";
import { gather } from "../rollout/each_node.ts";
import { chooseNodes } from "../rollout/selection.ts";
import { fold, formatFacts, formatOverview, listNames, shownFrom } from "./layout.ts";

interface NodeDescription extends NodeDetails, Described {
  /** Null if the node could not be asked. */
  readonly failedUnits: string[] | null;
  readonly health: NodeHealth;
  /** Null unless it is online over TCP, at a controller of 0.3.0 or later. */
  readonly traffic: LinkTraffic | null;
}

function likenessOf(node: NodeDescription): unknown {
  const { status, version, systemdVersion, os, architecture, systemState, failedUnits } = node;
  return [
    status,
    version,
    systemdVersion,
    os,
    architecture,
    systemState,
    failedUnits,
    node.contested && node.name,
  ];
}

function contestOf({ name, contested }: NodeDescription): Fact[] {
  return contested ? [{ label: "Contested", lines: describeContest(name, contested) }] : [];
}

function describeTraffic(
  { age, bytesToNode, bytesFromNode, meteredInterval }: LinkTraffic,
): string[] {
  const [to, from] = [bytesToNode, bytesFromNode].map(formatBytes);
  return [
    `${to} to the node and ${from} from it, on a link that is ${roughDuration(age)} old`,
    ...meteredInterval ? [`metered, with a heartbeat every ${roughDuration(meteredInterval)}`] : [],
  ];
}

function factsOf(node: NodeDescription): Fact[] {
  const { status, ip, lastSeen, groups, failedUnits } = node;
  if (status === "offline") {
    return [
      {
        label: "Link",
        lines: [lastSeen ? "offline" : "offline, and not seen since the controller started"],
        since: lastSeen,
      },
      ...groups.length > 0 ? [{ label: "Groups", lines: [groups.join(", ")] }] : [],
    ];
  }
  return [
    { label: "Link", lines: [ip ? `online, from ${plainIp(ip)}` : "online"] },
    ...nodeFacts(node, groups),
    {
      label: "Failed",
      lines: failedUnits?.length === 0 ? ["no unit"] : failedUnits ?? ["unknown"],
    },
    ...vitalFacts(node.health),
    ...node.traffic ? [{ label: "Traffic", lines: describeTraffic(node.traffic) }] : [],
  ];
}

function stateOf({ status, systemState, failedUnits, version, os }: NodeDescription): string {
  if (status === "offline") return status;
  const failed = failedUnits?.length ? ` (${listNames(failedUnits)})` : "";
  return `${systemState ?? status}${failed}, bluechi ${version ?? "unknown"}${os ? `, ${os}` : ""}`;
}

export async function describeNodes(context: SubcommandContext): Promise<number> {
  const chosen = await chooseNodes(context, context.operands[0], await readNodes(context.client));
  const online = chosen.filter(({ status }) => status === "online").map(({ name }) => name);
  // First, so that it does not count this command's own questions.
  const links = await context.client.listLinks(online).catch(ignoreNotSupported);
  const [described, { nodes: healths }, { rows, exitCode }] = await Promise.all([
    withFacts(context.client, chosen),
    healthOf(context.client, chosen),
    gather(context, { names: online, several: true }, async ({ node }) => {
      const failed = (await node.listUnits()).filter(({ activeState }) => activeState === "failed");
      return [[node.name, failed.map(({ name }) => name).sort()] as const];
    }),
  ]);
  const failures = new Map(rows);
  const nodes = described.map((node, at) => ({
    ...node,
    health: healths[at],
    traffic: links?.get(node.name) ?? null,
    failedUnits: failures.get(node.name) ?? null,
  }));
  if (context.options.has("json")) {
    printJson(nodes);
    return exitCode;
  }

  const sets = fold(context, nodes, likenessOf)
    .map((set) => ({ first: set[0], names: set.map(({ name }) => name), state: stateOf(set[0]) }));
  const blocks = sets.map(({ first, names }) => [
    paint("bold", printable(listNames(names))),
    ...formatFacts([...shownFrom(names), ...contestOf(first), ...factsOf(first)]),
  ]);
  if (sets.length > 1) {
    blocks.unshift([paint("bold", `${nodes.length} nodes`), ...formatOverview(sets)]);
  }
  print(blocks.flatMap((lines) => ["", ...lines]).slice(1));
  return exitCode;
}
