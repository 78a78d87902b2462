import type { Client } from "../../../shared/api/client/client.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import { type Cause, CauseFinder, type UnitOnNode } from "../../diagnosis/causes.ts";
import { type Fact, unitFacts } from "../../diagnosis/facts.ts";
import { readTimer } from "../../diagnosis/timers.ts";
import { readProcesses, readUnitDetails } from "../../diagnosis/unit_details.ts";
import { type JournalLine, lastEntries } from "../../fleet/units/journal.ts";
import { printableText } from "../../terminal/output.ts";
import { isMissing, missingUnitError } from "../../units/unit_state.ts";
import type { Series } from "../model/series.ts";
import type { CauseReport, FactRow, LogRow, UnitReport } from "../page/view.ts";
import { shown } from "./rows.ts";

const CAUSE_LINES = 10;
const MAX_MESSAGE_LENGTH = 4000;
const MAX_FACT_LINES = 50;

export function factRow({ label, lines, since, at }: Fact): FactRow {
  return {
    label,
    lines: lines.slice(0, MAX_FACT_LINES).map(shown),
    since: Number((since ?? 0n) / 1000n),
    at: Number((at ?? 0n) / 1000n),
  };
}

export function logRow({ time, priority, unit, identifier, pid, message }: JournalLine): LogRow {
  const text = message.length > MAX_MESSAGE_LENGTH
    ? `${message.slice(0, MAX_MESSAGE_LENGTH)}…`
    : message;
  return {
    time: Number(time / 1000n),
    priority,
    source: shown(identifier || unit) + (pid ? `[${pid}]` : ""),
    message: text.replace(/\n$/, "").split("\n").map(printableText).join("\n"),
  };
}

async function causeReport(client: Client, cause: Cause): Promise<CauseReport> {
  const chain = [...cause.through, cause].map(({ node, unit }) => ({
    node: shown(node),
    unit: shown(unit),
  }));
  const hasLog = cause.kind === "failed" || cause.kind === "starting";
  const log =
    await (hasLog
      ? lastEntries(client.node(cause.node), cause.unit, CAUSE_LINES)
      : Promise.resolve([]))
      .then(
        (entries) => ({ rows: entries.map(logRow) }),
        (error) => ({ rows: [], problem: shown(messageOf(error)) }),
      );
  return { chain, reason: shown(cause.reason), log };
}

export async function readUnitReport(
  client: Client,
  { node, unit: name }: UnitOnNode,
  graphs: Series,
): Promise<UnitReport> {
  const unit = await readUnitDetails(client.node(node), name);
  if (isMissing(unit)) throw missingUnitError(name);
  const key = `${node} ${unit.name}`;
  if (unit.cpuNanoseconds !== null) {
    graphs.add(key, Number(unit.cpuNanoseconds) / 1e9, Number(unit.memoryBytes));
  }
  const timer = name.endsWith(".timer") ? await readTimer(client.node(node), name) : null;
  const facts = unitFacts(unit, await readProcesses(client, unit), timer).map(factRow);
  const cause = await new CauseFinder(client).find(unit);
  return {
    description: shown(unit.description),
    facts,
    samples: graphs.get(key),
    cause: cause && await causeReport(client, cause),
  };
}
