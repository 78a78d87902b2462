import { CONTROLLER_NAME } from "../shared/api/names.ts";
import { ApiBus } from "../shared/daemon/api_bus.ts";
import { Announcer } from "./api/signals.ts";
import { Dependencies } from "./dependencies/dependencies.ts";
import { Fleet } from "./fleet/fleet.ts";
import { Jobs } from "./jobs/jobs.ts";
import { JournalReaders } from "./api/journal_readers.ts";
import { Metrics } from "./api/metrics.ts";
import { Monitors } from "./monitors/monitors.ts";

/** The controller's state. Clients act on it through `objects/`, and agents through `links.ts`. */
export interface Services {
  readonly api: ApiBus;
  readonly fleet: Fleet;
  readonly announcer: Announcer;
  readonly metrics: Metrics;
  readonly jobs: Jobs;
  readonly monitors: Monitors;
  readonly dependencies: Dependencies;
  readonly journalReaders: JournalReaders;
}

export function createServices(user: boolean): Services {
  const api = new ApiBus(CONTROLLER_NAME, user);
  const fleet = new Fleet();
  const announcer = new Announcer(api, fleet);
  const metrics = new Metrics(api, fleet);
  return {
    api,
    fleet,
    announcer,
    metrics,
    jobs: new Jobs(api, announcer, metrics),
    monitors: new Monitors(api, fleet),
    dependencies: new Dependencies(fleet, announcer),
    journalReaders: new JournalReaders(api),
  };
}
