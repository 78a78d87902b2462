// What a unit's page asks of its node. Both routes need a login.
import type { Client } from "../../../shared/api/client/client.ts";
import { messageOf, UserError } from "../../../shared/text/errors.ts";
import { journalNames, type JournalReader, openJournal } from "../../fleet/units/journal.ts";
import type { FleetState } from "../model/fleet_state.ts";
import type { Query } from "../page/query.ts";
import type { LogUpdate, UnitReport } from "../page/view.ts";
import { shown } from "../views/rows.ts";
import { logRow, readUnitReport } from "../views/unit_report.ts";

const FIRST_LINES = 100;

const encoder = new TextEncoder();

/** Nothing is sent to the controller for a name that it could only refuse. */
function clientFor({ client, nodes }: FleetState, { node, unit }: Query): Client {
  if (client === undefined) throw new UserError("The controller is unreachable");
  if (!nodes.has(node)) throw new UserError("The controller has no node of this name");
  if (!/^[\w:.\\@-]{1,255}$/.test(unit)) throw new UserError("Invalid unit name");
  return client;
}

/** What `describe` tells, as JSON. A failure is part of the answer. */
export async function unitReport(state: FleetState, query: Query): Promise<string> {
  let report: UnitReport;
  try {
    report = await readUnitReport(clientFor(state, query), query, state.unitGraphs);
  } catch (error) {
    report = { problem: shown(messageOf(error)) };
  }
  return JSON.stringify(report);
}

async function openLog(
  state: FleetState,
  query: Query,
  signal: AbortSignal,
): Promise<JournalReader> {
  const node = clientFor(state, query).node(query.node);
  const options = {
    lines: FIRST_LINES,
    priority: query.priority || undefined,
    follow: true,
    signal,
  };
  return openJournal(node, await journalNames(node, [query.unit]), options);
}

/**
 * Server-sent events with a unit's journal. The node is asked for more only when the browser has
 * taken the last entries. A failure is the last event.
 */
export function logStream(
  state: FleetState,
  query: Query,
  onClose: () => void,
): ReadableStream<Uint8Array> {
  const closed = new AbortController();
  closed.signal.addEventListener("abort", onClose);
  let read: JournalReader | undefined;

  async function next(): Promise<LogUpdate> {
    if (read !== undefined) return { rows: (await read() ?? []).map(logRow) };
    read = await openLog(state, query, closed.signal);
    return { rows: [] };
  }

  return new ReadableStream({
    async pull(stream): Promise<void> {
      const update = await next().catch((error): LogUpdate => ({
        rows: [],
        problem: shown(messageOf(error)),
      }));
      if (closed.signal.aborted) return;
      stream.enqueue(encoder.encode(`data: ${JSON.stringify(update)}\n\n`));
      if (update.problem === undefined) return;
      stream.close();
      closed.abort();
    },
    cancel: () => closed.abort(),
  }, { highWaterMark: 0 });
}
