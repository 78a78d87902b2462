// The one definition of the fleet's problems, for `bluechi ctl problems`, the dashboard and the metrics.
import {
  type ApplicationInfo,
  listHolds,
  toApplicationInfos,
} from "../../../shared/api/client/applications.ts";
import type { Client } from "../../../shared/api/client/client.ts";
import { ignoreNotSupported } from "../../../shared/api/client/errors.ts";
import type { NodeHealth } from "../../../shared/api/client/health.ts";
import type { CertificateInfo, NodeInfo } from "../../../shared/api/client/records.ts";
import { limiter } from "../../../shared/async/limiter.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import { roughDuration } from "../../../shared/text/time.ts";
import { describeContest } from "../contested.ts";
import { healthOf } from "../node_records.ts";
import { nodeFindings } from "./of_nodes.ts";
import { rollFindings, type RollSummary, summarizeRolls } from "./of_rolls.ts";
import { type Finding, withOperands } from "./problem.ts";
import type { Thresholds } from "./thresholds.ts";

const OLD_NODES_AT_ONCE = 16;
const PROMPTLY = { timeout: 10_000 };

export const OLD_NODES_LIMIT =
  "show only whether they are online and which units have failed or wait for a restart, since they or the controller are older than 0.3.0";

export interface Examination {
  readonly nodes: readonly NodeHealth[];
  readonly findings: readonly Finding[];
  readonly rolls: readonly RollSummary[];
  /** The releases that are held for these nodes to catch up with. */
  readonly waiting: readonly ApplicationInfo[];
  /** The nodes of which `OLD_NODES_LIMIT` is true. */
  readonly oldNodes: readonly string[];
}

interface UnitState {
  readonly name: string;
  readonly active: string;
  readonly sub: string;
}

export interface Scope {
  readonly nodes: readonly Pick<NodeInfo, "name" | "status">[];
  readonly thresholds: Thresholds;
  /** It is examined again and again, which metered nodes are spared. */
  readonly polls?: boolean;
  /** Gives the units of an old node, if they are at hand. Otherwise the node is asked. It throws if that is known to fail. */
  knownUnits?(node: string): Iterable<UnitState> | undefined;
}

/** All that a node tells that has no report of its own. */
async function examineOldNode(
  client: Client,
  node: string,
  { knownUnits, thresholds }: Scope,
): Promise<Finding[]> {
  const units = knownUnits?.(node) ??
    (await client.node(node).listUnits(PROMPTLY)).map((
      { name, activeState: active, subState: sub },
    ) => ({ name, active, sub }));
  const findings: Finding[] = [];
  for (const { name, active, sub } of units) {
    if (active !== "failed" && sub !== "auto-restart") continue;
    const about = { node, subject: name, next: withOperands(["describe"], node, name) };
    if (active === "failed") {
      findings.push({ ...about, kind: "failed", text: `${name} has failed` });
    } else {
      const { value } = await client.node(node).api.GetUnitProperty(
        name,
        "org.freedesktop.systemd1.Service",
        "NRestarts",
        PROMPTLY,
      );
      const [degree, text] = [
        Number(value),
        `${name} keeps restarting, ${Number(value)} times so far`,
      ];
      if (degree >= thresholds.restarts) {
        findings.push({ ...about, kind: "restarting", text, degree });
      }
    }
  }
  return findings;
}

/** A certificate is renewed at half its life, so a short one is late only when a quarter is left. */
export function certificateFindings(
  certificates: readonly CertificateInfo[],
  life: number,
  { certificate }: Thresholds,
): Finding[] {
  const least = certificate === Infinity ? -Infinity : Math.min(certificate, life / 4 || Infinity);
  return certificates.flatMap(({ kind, name, expires }): Finding[] => {
    const left = (+expires - Date.now()) / 1000;
    if (left > least) return [];
    const whose = { ca: "the CA's", controller: "the controller's", node: "the node's" }[kind];
    const text = `${whose} certificate ${
      left > 0 ? `is not being renewed, and expires in ${roughDuration(left)}` : "has expired"
    }`;
    const about = kind === "node"
      ? { node: name, next: withOperands(["logs"], name, "bluechi-renew") }
      : { node: "" };
    return [{ ...about, kind: "certificate", subject: kind, text, degree: -left }];
  });
}

/** @throws If the controller does not answer. */
export async function examine(client: Client, scope: Scope): Promise<Examination> {
  const { thresholds } = scope;
  const names = scope.nodes.map(({ name }) => name);
  const [{ nodes, certificateLife }, contests, certificates = [], holds] = await Promise.all([
    healthOf(client, scope.nodes, scope.polls),
    client.listContestedNames(PROMPTLY),
    client.listCertificates(PROMPTLY).catch(ignoreNotSupported),
    listHolds(client.bus, PROMPTLY).catch(messageOf),
  ]);
  const oldNodes = nodes.filter(({ answer }) => answer === "unsupported").map(({ node }) => node);
  const inTurn = limiter(OLD_NODES_AT_ONCE);
  const ofOldNodes = await Promise.all(
    oldNodes.map((node) =>
      inTurn(() => examineOldNode(client, node, scope)).catch((error): Finding[] => [
        {
          kind: "silent",
          node,
          subject: "",
          text: `the node has not listed its units: ${messageOf(error)}`,
          next: withOperands(["describe"], node),
        },
      ])
    ),
  );

  const isChosen = new Set(names);
  const rolls = summarizeRolls(nodes, thresholds);
  const waiting = typeof holds === "string" ? [] : toApplicationInfos(names, new Map(), holds);
  const findings: Finding[] = [
    ...nodes.flatMap((node) => [...nodeFindings(node, thresholds)]),
    ...ofOldNodes.flat(),
    ...rollFindings(nodes, rolls, waiting),
    ...typeof holds === "string"
      ? [
        {
          kind: "catch-up",
          node: "",
          subject: "",
          text: `bluechi-catch-up.service does not answer: ${holds}`,
        } as const,
      ]
      : [],
    ...[...contests].filter(([node]) => isChosen.has(node)).map(([node, contest]): Finding => (
      {
        kind: "contested",
        node,
        subject: "",
        text: describeContest(node, contest)[0].replace(/^T/, "t"),
        next: withOperands(["describe"], node),
      }
    )),
    ...certificateFindings(
      certificates.filter(({ kind, name }) => kind !== "node" || isChosen.has(name)),
      certificateLife,
      thresholds,
    ),
  ];
  return { nodes, findings, rolls, waiting, oldNodes };
}
