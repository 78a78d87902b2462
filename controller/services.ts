import type { ApiBus } from "../shared/daemon/api_bus.ts";
import { CommandCallers } from "./api/commands.ts";
import { JournalReaders } from "./api/journal_readers.ts";
import { Metrics } from "./api/metrics.ts";
import { ControllerSignals } from "./api/signals.ts";
import { Dependencies } from "./dependencies/dependencies.ts";
import { Renewals } from "./enrolment/renewals.ts";
import { Fleet } from "./fleet/fleet.ts";
import { Jobs } from "./jobs/jobs.ts";
import { Monitors } from "./monitors/monitors.ts";

/** The controller's state. Clients act on it through `api/`, and agents through `link/links.ts`. */
export interface Services {
  readonly api: ApiBus;
  readonly fleet: Fleet;
  readonly signals: ControllerSignals;
  readonly metrics: Metrics;
  readonly jobs: Jobs;
  readonly monitors: Monitors;
  readonly dependencies: Dependencies;
  readonly journalReaders: JournalReaders;
  readonly commandCallers: CommandCallers;
  readonly renewals: Renewals;
}

export function createServices(api: ApiBus): Services {
  const fleet = new Fleet();
  const signals = new ControllerSignals(api, fleet);
  const metrics = new Metrics(api, fleet);
  return {
    api,
    fleet,
    signals,
    metrics,
    jobs: new Jobs(api, {
      jobNew: (job) => signals.jobNew(job),
      jobRemoved: (job, result) => signals.jobRemoved(job, result),
      jobEnded: (job) => metrics.jobEnded(job),
    }),
    monitors: new Monitors(api, fleet),
    dependencies: new Dependencies(fleet, signals.dependenciesChanged),
    journalReaders: new JournalReaders(api),
    commandCallers: new CommandCallers(api),
    renewals: new Renewals(api, fleet),
  };
}
