// systemd plans a boot before the recovery runs, and so from the files that the recovery removes.

import { reach } from "../../../shared/systemd/relations.ts";
import { tryJobs } from "./jobs.ts";
import { listJobs, show } from "./query.ts";

/** Stopping these would take others along. */
const LEFT_RUNNING = /\.(mount|automount|swap|slice|device)$/;

export interface BootPlan {
  readonly goal: string;
  /** All that it pulls in. */
  readonly units: readonly string[];
}

async function unitsPulledInBy(goal: string): Promise<string[]> {
  const reached = await reach([[goal, "start"]], async (names) => {
    const units = await show(names);
    for (const unit of units) unit.isRunning = false;
    return units;
  });
  return [...reached.keys()];
}

/** Undefined if the boot is over. */
export async function readBootPlan(): Promise<BootPlan | undefined> {
  // The target that the boot aims at, which need not be the default one, has the first job.
  const [first] = (await listJobs()).sort((a, b) => Number(a.job) - Number(b.job));
  if (!first?.unit.endsWith(".target")) return undefined;
  return { goal: first.unit, units: await unitsPulledInBy(first.unit) };
}

/**
 * Corrects the boot once systemd has loaded the earlier files. It waits for no job, since most of
 * them wait for the recovery.
 * @param plan As the removed files had it.
 * @param stale Units that may have started early enough to read the removed files.
 */
export async function replanBoot(
  plan: BootPlan | undefined,
  stale: readonly string[],
): Promise<void> {
  const wanted = plan ? await unitsPulledInBy(plan.goal) : [];
  const dropped = plan?.units.filter((it) => !wanted.includes(it) && !LEFT_RUNNING.test(it)) ?? [];
  await tryJobs(["stop", "--no-block", "--job-mode=ignore-requirements"], dropped);
  await tryJobs(["try-restart", "--no-block"], stale.filter((unit) => !dropped.includes(unit)));
  if (plan) await tryJobs(["start", "--no-block"], [plan.goal]);
}
