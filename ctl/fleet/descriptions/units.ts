// `describe` with units.
import type { Client } from "../../../shared/api/client/client.ts";
import { limiter } from "../../../shared/async/limiter.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import {
  type Cause,
  CauseFinder,
  describeCause,
  nameUnit,
  type UnitOnNode,
} from "../../diagnosis/causes.ts";
import { describeState, type Fact, unitFacts } from "../../diagnosis/facts.ts";
import { troubleOf } from "../../diagnosis/trouble.ts";
import {
  readProcesses,
  readUnitDetails,
  type UnitDetails,
  type UnitProcess,
} from "../../diagnosis/unit_details.ts";
import { readTimer, type TimerDetails } from "../../diagnosis/timers.ts";
import { print, printJson } from "../../terminal/output.ts";
import { paint } from "../../terminal/style.ts";
import { isMissing, missingUnitError } from "../../units/unit_state.ts";
import type { SubcommandContext } from "../context.ts";
import { linesOption } from "../options.ts";
import { gather } from "../rollout/each_node.ts";
import { selectNodes } from "../rollout/selection.ts";
import { formatEntry, type JournalLine, lastEntries } from "../units/journal.ts";
import { unitNames } from "../units/unit_names.ts";
import { fold, formatFacts, formatOverview, listNames, shownFrom } from "./layout.ts";

/** A user may have 8 journal readers on one node. */
const LOGS_AT_ONCE = 8;

export interface Finding {
  readonly unit: UnitDetails;
  readonly cause: Cause | undefined;
}

interface Log {
  readonly log: readonly JournalLine[];
  /** Why the log could not be read. */
  readonly logError?: string;
}

/** A finding, with what is fetched only for the nodes that are shown. */
interface Description extends Finding {
  readonly processes: UnitProcess[] | null;
  readonly timer: TimerDetails | null;
  readonly ownLog: Log;
  readonly causeLog: Log;
}

/** What is wrong in one clause, if anything is. */
export function summarize({ unit, cause }: Finding): string | undefined {
  const reasons = [
    troubleOf(unit)?.reason,
    cause && `needs ${nameUnit(cause, unit.node)}, which ${cause.reason}`,
  ];
  return reasons.filter(Boolean).join(", and ") || undefined;
}

/** Leaves out what differs between any two nodes, such as times, process ids and memory. */
function likenessOf(finding: Finding): unknown {
  const { load, file, dropIns, enabled, needsReload, active, sub, hasJob, unmet, restarts } =
    finding.unit;
  return [
    load,
    file,
    dropIns,
    enabled,
    needsReload,
    active,
    sub,
    hasJob,
    unmet,
    restarts > 0,
    summarize(finding),
  ];
}

/** Reads each log once, since the cause is often the same unit for many nodes. */
function logReader(client: Client, count: number): (of: UnitOnNode) => Promise<Log> {
  const [logs, inTurn] = [new Map<string, Promise<Log>>(), limiter(LOGS_AT_ONCE)];
  return ({ node, unit }) => {
    const key = `${node}\0${unit}`;
    const reading = logs.get(key) ?? inTurn(() => lastEntries(client.node(node), unit, count))
      .then((log) => ({ log }), (error) => ({ log: [], logError: messageOf(error) }));
    logs.set(key, reading);
    return reading;
  };
}

function causeFacts({ unit: { node }, cause }: Finding): Fact[] {
  if (cause === undefined) return [];
  const chain = [...cause.through, cause]
    .map((step, depth) =>
      `${"  ".repeat(Math.max(0, depth - 1))}${depth ? "└ " : ""}${nameUnit(step, node)}`
    );
  return [
    ...cause.through.length > 0 ? [{ label: "Needs", lines: chain }] : [],
    { label: "Cause", lines: [describeCause(cause, node)] },
  ];
}

function formatLog({ log, logError }: Log, heading?: string): string[] {
  const lines = logError
    ? [printable(`The log cannot be read: ${logError}`)]
    : log.flatMap(formatEntry);
  if (lines.length === 0) return [];
  return ["", ...heading ? [paint("bold", printable(heading))] : [], ...lines];
}

function formatDescription(description: Description, names: string[]): string[] {
  const { unit, cause, processes, timer, ownLog, causeLog } = description;
  const title = `${unit.name} on ${listNames(names)}${
    unit.description === unit.name ? "" : ` - ${unit.description}`
  }`;
  return [
    paint("bold", printable(title)),
    ...formatFacts([
      ...shownFrom(names),
      ...unitFacts(unit, processes, timer),
      ...causeFacts(description),
    ]),
    ...formatLog(ownLog),
    ...cause ? formatLog(causeLog, `Log of ${nameUnit(cause, unit.node)}:`) : [],
  ];
}

function namesOf(set: readonly Finding[]): string[] {
  return set.map(({ unit }) => unit.node);
}

function formatSets(sets: readonly Finding[][]): string[] {
  const overview = sets.map((set) => {
    const [state, summary] = [describeState(set[0].unit), summarize(set[0])];
    const text = summary ? `${state}, ${summary}` : state;
    return { names: namesOf(set), state: text.replace(/^failed, has /, "") };
  });
  const title = `${sets[0][0].unit.name} on ${sets.flat().length} nodes`;
  return [paint("bold", printable(title)), ...formatOverview(overview)];
}

export async function describeUnits(context: SubcommandContext): Promise<number> {
  const { client, options } = context;
  const [units, readLog] = [unitNames(context), logReader(client, linesOption(options) ?? 10)];
  const causes = new CauseFinder(client);
  const { rows, exitCode } = await gather(
    context,
    await selectNodes(context, context.operands[0]),
    async (task) => {
      const findings = new Map<string, Finding>();
      await task.eachUnit(units, async (name) => {
        const unit = await readUnitDetails(task.node, name);
        if (isMissing(unit)) throw missingUnitError(name);
        findings.set(unit.name, { unit, cause: await causes.find(unit) });
      });
      return [...findings.values()];
    },
  );

  async function describe({ unit, cause }: Finding): Promise<Description> {
    const causeHasLog = cause?.kind === "failed" || cause?.kind === "starting";
    const [processes, timer, ownLog, causeLog] = await Promise.all([
      // A node that has just gone is not worth losing the other nodes' answers.
      readProcesses(client, unit).catch(() => null),
      unit.name.endsWith(".timer")
        ? readTimer(client.node(unit.node), unit.name).catch(() => null)
        : null,
      readLog({ node: unit.node, unit: unit.name }),
      causeHasLog ? readLog(cause) : { log: [] },
    ]);
    return { unit, cause, processes, timer, ownLog, causeLog };
  }

  if (options.has("json")) {
    printJson(
      (await Promise.all(rows.map(describe))).map(
        ({ unit, cause, processes, timer, ownLog, causeLog }) => {
          return {
            ...unit,
            processes,
            ...timer && { timer },
            ...ownLog,
            cause: cause ? { ...cause, ...causeLog } : null,
          };
        },
      ),
    );
    return exitCode;
  }

  const blocks = await Promise.all(
    [...Map.groupBy(rows, ({ unit }) => unit.name).values()].flatMap((findings) => {
      const sets = fold(context, findings, likenessOf);
      return [
        ...sets.length > 1 ? [Promise.resolve(formatSets(sets))] : [],
        ...sets.map(async (set) => formatDescription(await describe(set[0]), namesOf(set))),
      ];
    }),
  );
  print(blocks.flatMap((lines) => ["", ...lines]).slice(1));
  return exitCode;
}
