import { SystemdJob, SystemdManager } from "../../shared/api/systemd.generated.ts";
import { SignalRouter } from "../../shared/dbus/signals.ts";
import { Properties } from "../../shared/dbus/standard.ts";
import { JobTracker } from "./job_tracker.ts";
import { Systemd } from "./systemd.ts";
import { UnitTable } from "./unit_table.ts";

/** This node's systemd, and what the agent knows of it. */
export interface LocalSystemd {
  readonly user: boolean;
  readonly systemd: Systemd;
  readonly units: UnitTable;
  readonly jobs: JobTracker;
}

const { UnitNew, UnitRemoved, JobRemoved, Reloading } = SystemdManager.signals;

const SIGNALS = new SignalRouter<LocalSystemd>()
  .on(Properties.signals.PropertiesChanged, ({ units, jobs }, [name, values], { path }) => {
    if (name === SystemdJob.name) jobs.onPropertiesChanged(path, values);
    else units.onPropertiesChanged(path, name, values);
  })
  .on(JobRemoved, ({ jobs }, [, path, , result]) => jobs.onJobRemoved(path, result))
  .on(UnitNew, ({ units }, [name, path]) => units.onUnitNew(name, path))
  .on(UnitRemoved, ({ units }, [, path]) => units.onUnitRemoved(path))
  .on(Reloading, ({ units }, [active]) => units.setReloading(active));

export function createLocalSystemd(user: boolean): LocalSystemd {
  const systemd = new Systemd(user);
  const local = { user, systemd, units: new UnitTable(systemd), jobs: new JobTracker(systemd) };
  systemd.onSignal = (message) => SIGNALS.dispatch(local, message);
  systemd.onReconnect = () => {
    local.units.setReloading(false);
    local.jobs.reconcile();
  };
  return local;
}
