import { explainErrors } from "../../../shared/api/client/explain_errors.ts";
import { createProxy } from "../../../shared/api/client/proxy.ts";
import type { JobInfo } from "../../../shared/api/client/records.ts";
import { Job } from "../../../shared/api/contract.generated.ts";
import { CONTROLLER_NAME, jobPath } from "../../../shared/api/names.ts";
import { DBusError, ErrorName, hasErrorName } from "../../../shared/dbus/errors.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { Session } from "../context.ts";
import { describeFailure, failureRecord } from "../failure.ts";
import { splitList } from "../options.ts";
import { print, printJson, printToStderr } from "../../terminal/output.ts";
import { nodeFilter } from "../rollout/selection.ts";
import { formatTable } from "../../terminal/table.ts";

export async function listJobs(session: Session): Promise<number> {
  const isChosen = await nodeFilter(session, session.operands[0]);
  const jobs = (await session.client.listJobs()).filter(({ node }) => isChosen(node));
  if (session.options.has("json")) printJson(jobs);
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

async function cancelJob({ client }: Session, id: number): Promise<void> {
  const target = { destination: CONTROLLER_NAME, path: jobPath(id) };
  try {
    await createProxy(explainErrors(client.bus), target, Job).Cancel();
  } catch (error) {
    if (!hasErrorName(error, ErrorName.UnknownObject)) throw error;
    throw new DBusError(error.errorName, `There is no job ${id}: it may have ended`);
  }
}

export async function cancel(session: Session): Promise<number> {
  const ids = session.operands.flatMap(splitList).map(parseId);
  const outcomes = await Promise.all(ids.map(async (job) => {
    try {
      await cancelJob(session, job);
      return { job, ok: true };
    } catch (error) {
      printToStderr(describeFailure(error, session.legacy));
      return { job, ok: false, error: failureRecord(error) };
    }
  }));
  if (session.options.has("json")) printJson(outcomes);
  return outcomes.every(({ ok }) => ok) ? 0 : 1;
}
