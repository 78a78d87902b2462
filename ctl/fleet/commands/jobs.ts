import { explainErrors } from "../../../shared/api/client/explain_errors.ts";
import { createProxy } from "../../../shared/api/client/proxy.ts";
import type { JobInfo } from "../../../shared/api/client/records.ts";
import { Job } from "../../../shared/api/contract.generated.ts";
import { CONTROLLER_NAME, jobPath } from "../../../shared/api/names.ts";
import { DBusError, ErrorName, hasErrorName } from "../../../shared/dbus/errors.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { splitList } from "../../cli/options.ts";
import { print, printJson, printToStderr } from "../../terminal/output.ts";
import { formatTable } from "../../terminal/table.ts";
import type { CommandContext, FleetCommand } from "../context.ts";
import { failureRecord } from "../failure.ts";
import { nodeFilter } from "../rollout/selection.ts";

async function listJobs(context: CommandContext): Promise<number> {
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
  throw new UserError(`'${text}' is no job id: 'bluechi ctl list-jobs' lists them`);
}

async function cancelJob({ client }: CommandContext, id: number): Promise<void> {
  const target = { destination: CONTROLLER_NAME, path: jobPath(id) };
  try {
    await createProxy(explainErrors(client.bus), target, Job).Cancel();
  } catch (error) {
    if (!hasErrorName(error, ErrorName.UnknownObject)) throw error;
    throw new DBusError(error.errorName, `There is no job ${id}: it may have ended`);
  }
}

async function cancel(context: CommandContext): Promise<number> {
  const ids = context.operands.flatMap(splitList).map(parseId);
  const outcomes = await Promise.all(ids.map(async (job) => {
    try {
      await cancelJob(context, job);
      return { job, ok: true };
    } catch (error) {
      printToStderr(context.describeFailure(error));
      return { job, ok: false, error: failureRecord(error) };
    }
  }));
  if (context.options.has("json")) printJson(outcomes);
  return outcomes.every(({ ok }) => ok) ? 0 : 1;
}

export const LIST_JOBS: FleetCommand = {
  name: "list-jobs",
  group: "Nodes and jobs",
  operands: "[nodes]",
  summary: "List the jobs under way",
  examples: [""],
  run: listJobs,
};

export const CANCEL: FleetCommand = {
  name: "cancel",
  group: "Nodes and jobs",
  operands: "<jobs...>",
  summary: "Cancel jobs by id",
  examples: ["17 18"],
  run: cancel,
};
