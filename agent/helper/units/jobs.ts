// The jobs that the helper gives the node's systemd.

import { poll } from "../../../shared/async/poll.ts";
import { lastLines } from "../../../shared/systemd/journalctl.ts";
import { systemctl } from "../../../shared/systemd/systemctl.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import { StepFailure } from "../step_failure.ts";
import { idsOf, listJobs, show, Unit } from "./query.ts";
import type { UnitSnapshot } from "./snapshot.ts";

const JOB_POLL_MS = 100;

/** For a job whose failure shows in the unit's state. It says whether all have succeeded. */
export async function tryJobs(
  words: readonly string[],
  units: readonly string[],
): Promise<boolean> {
  if (units.length === 0) return true;
  return await systemctl([...words, "--", ...units]).then(() => true, () => false);
}

/**
 * @param related Other units that can be the cause of a failure.
 * @throws {StepFailure} If a job fails.
 */
export async function runJobs(
  verb: "start" | "stop" | "restart" | "reload",
  units: readonly string[],
  related: readonly string[] = [],
): Promise<void> {
  if (units.length === 0) return;
  try {
    await systemctl([verb, "--", ...units]);
  } catch (error) {
    const causes = messageOf(error).split("\n").filter((line) => !line.startsWith("See "));
    const named = units.filter((unit) => causes.some((line) => line.includes(unit)));
    const failed = (await show(related)).filter(({ condition }) => condition === "failed");
    const suspects = new Set([...named.length > 0 ? named : units, ...idsOf(failed)]);
    throw new StepFailure(causes.join(" "), await lastLines([...suspects]));
  }
}

/** The jobs for these units that were not there at the snapshot. */
export async function jobsFor(units: readonly string[], { jobs }: UnitSnapshot): Promise<string[]> {
  return (await listJobs()).filter(({ job, unit }) => units.includes(unit) && !jobs.includes(job))
    .map(({ job }) => job);
}

/**
 * systemctl waits only for the jobs that it has asked for, and not for those that they pull in.
 * Jobs that come later are not waited for, since a timer could add them forever.
 */
export async function awaitJobs(
  units: readonly string[],
  snapshot: UnitSnapshot,
  signal: AbortSignal,
): Promise<void> {
  const jobs = await jobsFor(units, snapshot);
  if (jobs.length === 0) return;
  const haveEnded = async (): Promise<boolean> =>
    !(await listJobs()).some(({ job }) => jobs.includes(job));
  await poll(haveEnded, { interval: JOB_POLL_MS, signal });
}

/** systemctl queues jobs one by one, and a unit whose `Requisite=` has no job yet fails at once. */
export function inStartOrder(units: readonly Unit[]): string[] {
  const unvisited = new Map(units.map((unit) => [unit.id, unit]));
  const visit = (id: string): string[] => {
    const unit = unvisited.get(id);
    if (!unvisited.delete(id) || unit === undefined) return [];
    return [...[...unit.related("After"), ...unit.related("Requisite")].flatMap(visit), id];
  };
  return idsOf(units).flatMap(visit);
}

/**
 * A socket refuses to start while its service runs. So that service has to stop first, and with it
 * all of its sockets, any of which could start it again.
 * @returns Those of them that run, for the sockets among `units`.
 */
export async function socketGroups(units: readonly Unit[]): Promise<Unit[]> {
  const sockets = units.filter(({ id, properties }) =>
    id.endsWith(".socket") && properties.Accept !== "yes"
  );
  const services = (await show(new Set(sockets.flatMap((it) => it.related("Triggers")))))
    .filter(({ isRunning }) => isRunning);
  const triggers = await show(new Set(services.flatMap((it) => it.related("TriggeredBy"))));
  return [
    ...triggers.filter(({ id, isRunning }) => isRunning && id.endsWith(".socket")),
    ...services,
  ];
}
