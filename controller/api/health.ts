// Passes on the nodes' reports as they came, and adds what only the controller knows.
import type { Health } from "../../shared/api/contract.generated.ts";
import { MAX_HEALTH_BYTES } from "../../shared/api/health.ts";
import { InternalInspection } from "../../shared/api/internal.generated.ts";
import { OFFLINE_ERROR } from "../../shared/api/names.ts";
import { copyBody, decodeShallow } from "../../shared/dbus/codec/body.ts";
import type { EncodedArray } from "../../shared/dbus/codec/encoded_array.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import type { Call } from "../../shared/dbus/server/call.ts";
import type { Handlers } from "../../shared/dbus/server/implementation.ts";
import { descriptorsOf } from "../../shared/link/descriptors.ts";
import { trafficOf } from "../../shared/link/socket_options.ts";
import { excerpt } from "../../shared/text/excerpt.ts";
import { plainIp } from "../../shared/text/ip_address.ts";
import { FleetNode, type Link } from "../fleet/fleet_node.ts";
import type { Listeners } from "../link/listeners/listeners.ts";
import type { Services } from "../services.ts";
import { askNodes, requireNodes } from "./ask_nodes.ts";

const { GetHealth } = InternalInspection.methods;

/** A slow link that loses a packet must not pass for a problem. */
const TIMEOUT_MS = 5000;
/** For how long a metered node's report serves those who poll. */
const REUSE_MS = { whileQuiet: 15 * 60_000, afterChange: 10_000 };
const MAX_OFFSET_MS = 2 ** 52;

function microseconds(milliseconds: number): bigint {
  return BigInt(Math.round(milliseconds)) * 1000n;
}

function explain({ errorName, message }: DBusError): string {
  if (errorName === OFFLINE_ERROR) return "offline";
  return errorName === ErrorName.NotSupported
    ? "unsupported"
    : excerpt(`it says "${message}"`, 200);
}

/** The node has read its clock at some time between the question and now. */
function clockOffset(theirs: number, asked: number): number {
  return Math.min(theirs - Math.min(Math.max(theirs, asked), Date.now()), MAX_OFFSET_MS);
}

interface Report {
  /** By `performance.now()`. */
  readonly asked: number;
  readonly offsetMs: number;
  readonly records: EncodedArray;
}

function isRecent({ lastEvent }: FleetNode, { asked }: Report): boolean {
  return performance.now() - asked <
    (lastEvent > asked ? REUSE_MS.afterChange : REUSE_MS.whileQuiet);
}

export function healthHandlers(listeners: Listeners): Handlers<typeof Health, Services> {
  const lastOfMetered = new WeakMap<Link, Report>();
  return {
    ListLinks({ fleet }, call): void {
      const nodes = requireNodes(fleet, ...call.args());
      const descriptors = descriptorsOf(nodes.flatMap(({ link }) => link ?? []));
      const links = new Map<string, [bigint, bigint, bigint, bigint]>();
      for (const { name, link, linkBegan } of nodes) {
        const descriptor = link && descriptors.get(link);
        if (link === undefined || descriptor === undefined) continue;
        links.set(name, [
          microseconds(performance.now() - linkBegan),
          ...trafficOf(descriptor, plainIp(link.peer.ip).includes(":")),
          microseconds(link.meteredInterval ?? 0),
        ]);
      }
      call.reply([links]);
    },
    async ListNodeHealth({ fleet }, call): Promise<void> {
      const [names, polls] = call.args();
      const [nodes, askedAt, asked] = [requireNodes(fleet, names), Date.now(), performance.now()];
      const answers = new Map<string, [answer: string, offsetMs: number]>();
      const reports = new Map<string, EncodedArray>();
      const take = (name: string, { offsetMs, records }: Report): void => {
        answers.set(name, ["answered", offsetMs]);
        reports.set(name, records);
      };
      for (const node of polls ? nodes : []) {
        const last = node.link?.meteredInterval ? lastOfMetered.get(node.link) : undefined;
        if (last && isRecent(node, last)) take(node.name, last);
      }
      const toAsk = nodes.filter(({ name }) => !answers.has(name));
      await askNodes(toAsk, GetHealth, TIMEOUT_MS, ({ name, link }, reply) => {
        if (reply instanceof DBusError) return answers.set(name, [explain(reply), 0]);
        if (reply.bytes.length > MAX_HEALTH_BYTES) {
          return answers.set(name, ["its answer is too large", 0]);
        }
        const [time, records] = decodeShallow(copyBody(reply), GetHealth.out);
        const report = { asked, records, offsetMs: clockOffset(Number(time / 1000n), askedAt) };
        if (link?.meteredInterval) lastOfMetered.set(link, report);
        take(name, report);
      });
      const links = nodes.map(({ name, linkLosses }) => {
        const [answer, offset] = answers.get(name) ??
          [`it is silent for ${TIMEOUT_MS / 1000} s`, 0];
        const ages = linkLosses.map((time) => microseconds(performance.now() - time));
        return [name, answer, microseconds(offset), ages];
      });
      const { issued = 0, expiry = 0 } = listeners.tlsContext?.credentials.chain[0] ?? {};
      (call as Call).reply([links, reports, microseconds(Math.max(0, expiry - issued))]);
    },
  };
}
