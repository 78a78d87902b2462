import { explainErrors } from "../../../shared/api/client/explain_errors.ts";
import { createProxy } from "../../../shared/api/client/proxy.ts";
import type { JobInfo } from "../../../shared/api/client/records.ts";
import { Job } from "../../../shared/api/contract.generated.ts";
import { CONTROLLER_NAME, jobPath, UNKNOWN_RESULT } from "../../../shared/api/names.ts";
import { DEFAULT_TIMEOUT_MS } from "../../../shared/dbus/bus.ts";
import { callDeadline } from "../../../shared/dbus/call_deadline.ts";
import { DBusError, ErrorName, hasErrorName } from "../../../shared/dbus/errors.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { splitList } from "../../cli/options.ts";
import { print, printJson, printToStderr } from "../../terminal/output.ts";
import { formatTable } from "../../terminal/table.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { failureRecord } from "../failure.ts";
import { nodeFilter } from "../rollout/selection.ts";

async function listJobs(context: SubcommandContext): Promise<number> {
  const isChosen = await nodeFilter(context, context.operands[0]);
  const jobs = (await context.client.listJobs()).filter(({ node }) => isChosen(node));
  if (context.options.has("json")) printJson(jobs);
  else {
    print(formatTable<JobInfo>([
      { title: "JOB", cell: ({ id }) => String(id) },
      { title: "NODE", cell: ({ node }) => node },
      { title: "UNIT", cell: ({ unit }) => unit },
      { title: "TYPE", cell: ({ type }) => type },
      { title: "STATE", cell: ({ state }) => state, state: true },
    ], jobs));
  }
  return 0;
}

function parseId(text: string): number {
  if (/^\d{1,10}$/.test(text)) return Number(text);
  throw new UserError(`'${text}' is not a job id: 'bluechi ctl list-jobs' lists them`);
}

/** The result of a job, once it has ended. */
type Ending = PromiseWithResolvers<string> & { hasEnded?: boolean };

/** `Cancel` returns before the node has heard of it, so only the job's result says that it worked. */
async function cancelJob({ client }: SubcommandContext, id: number, ending: Ending): Promise<void> {
  const target = { destination: CONTROLLER_NAME, path: jobPath(id) };
  try {
    await createProxy(explainErrors(client.bus), target, Job).Cancel();
  } catch (error) {
    if (!hasErrorName(error, ErrorName.UnknownObject)) throw error;
    // Jobs that systemd has merged all end with the first that is canceled.
    if (!ending.hasEnded) {
      throw new DBusError(error.errorName, `There is no job ${id}: it may have ended`);
    }
  }
  const result = await callDeadline(ending.promise, { timeout: DEFAULT_TIMEOUT_MS });
  // The controller of BlueChi 1.2.2 has its own spelling, for a job that it has not sent on yet.
  if (/^cancell?ed$/.test(result)) return;
  throw new UserError(
    result === UNKNOWN_RESULT
      ? `Job ${id} may still be running: contact with its node was lost`
      : `Job ${id} ended as '${result}' before it could be canceled`,
  );
}

async function cancel(context: SubcommandContext): Promise<number> {
  const ids = context.operands.flatMap(splitList).map(parseId);
  const endings = new Map<number, Ending>(ids.map((id) => [id, Promise.withResolvers()]));
  using _ = await context.client.controller.on("JobRemoved", (id, _path, _node, _unit, result) => {
    const ending = endings.get(id);
    if (ending === undefined) return;
    ending.hasEnded = true;
    ending.resolve(result);
  });
  const outcomes = await Promise.all(ids.map(async (job) => {
    try {
      await cancelJob(context, job, endings.get(job) as Ending);
      return { job, ok: true };
    } catch (error) {
      printToStderr(context.describeFailure(error));
      return { job, ok: false, error: failureRecord(error) };
    }
  }));
  if (context.options.has("json")) printJson(outcomes);
  return outcomes.every(({ ok }) => ok) ? 0 : 1;
}

export const LIST_JOBS: FleetSubcommand = {
  name: "list-jobs",
  group: "Nodes and jobs",
  operands: "[nodes]",
  summary: "List queued and running jobs",
  examples: [""],
  run: listJobs,
};

export const CANCEL: FleetSubcommand = {
  name: "cancel",
  group: "Nodes and jobs",
  operands: "<jobs...>",
  summary: "Cancel jobs by id",
  examples: ["17 18"],
  run: cancel,
};
