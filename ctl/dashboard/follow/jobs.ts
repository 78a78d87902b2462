import { NotSupportedError } from "../../../shared/api/client/errors.ts";
import type { Client, JobInfo } from "../../../shared/api/client/mod.ts";
import { watchProperty } from "../../../shared/api/client/proxy.ts";
import { Job } from "../../../shared/api/contract.generated.ts";
import { CONTROLLER_NAME, jobPath, ROOT_PATH } from "../../../shared/api/names.ts";
import { ErrorName, hasErrorName } from "../../../shared/dbus/errors.ts";
import { Introspectable, Properties } from "../../../shared/dbus/standard.ts";
import { type ControllerWatch, PROMPTLY } from "./controller_watch.ts";

const destination = CONTROLLER_NAME;

function ignoreGone(error: unknown): [] {
  if (hasErrorName(error, ErrorName.UnknownObject)) return [];
  throw error;
}

/** BlueChi 1.2.2 has no list of jobs, but each is an object below one path. */
async function findJobs({ bus }: Client): Promise<JobInfo[]> {
  const parent = { destination, path: `${ROOT_PATH}/job` };
  const [xml = ""] = await bus.call(parent, Introspectable.methods.Introspect, [], PROMPTLY)
    .catch(ignoreGone);
  const jobs: JobInfo[] = [];
  for (const [, digits] of xml.matchAll(/<node name="(\d+)"/g)) {
    const id = Number(digits);
    const job = { destination, path: jobPath(id) };
    const [properties] = await bus
      .call(job, Properties.methods.GetAll, [Job.name], PROMPTLY).catch(ignoreGone);
    if (!properties) continue;
    const [node, unit, type, state] = ["Node", "Unit", "JobType", "State"]
      .map((name) => String(properties.get(name)?.value));
    jobs.push({ id, node, unit, type, state });
  }
  return jobs;
}

async function readJobs(client: Client): Promise<JobInfo[]> {
  try {
    return await client.listJobs(PROMPTLY);
  } catch (error) {
    if (error instanceof NotSupportedError) return findJobs(client);
    throw error;
  }
}

/** Follows the jobs. Returns a function that has them read again. */
export async function followJobs(watch: ControllerWatch): Promise<() => void> {
  const { client, state } = watch;
  const reread = watch.coalesce(() => state.jobs.refill(() => readJobs(client)));
  state.jobs.forgetRunning();
  await client.controller.on("JobRemoved", (id, _path, node, unit, result) => {
    state.jobs.end({ id, node, unit, state: result }, Date.now());
    state.changed();
  });
  await client.controller.on("JobNew", (id) => {
    state.jobs.begin(id, Date.now());
    reread();
  });
  await watchProperty(client.bus, { destination }, Job.properties.State, reread);
  await reread();
  return reread;
}
