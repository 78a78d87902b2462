// What the controller calls on an agent. systemd's replies go back as the bytes that came in.
import {
  InternalAgent,
  InternalCertificate,
  InternalCommands,
  InternalInspection,
  InternalJournal,
  InternalUnits,
} from "../../shared/api/internal.generated.ts";
import { SystemdManager, SystemdUnit } from "../../shared/api/systemd.generated.ts";
import { requireLogLevel } from "../../shared/daemon/log_level.ts";
import { decodeShallow } from "../../shared/dbus/codec/body.ts";
import { ErrorName } from "../../shared/dbus/errors.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import type { Call } from "../../shared/dbus/server/call.ts";
import {
  implement,
  type Implementation,
  type MethodHandler,
} from "../../shared/dbus/server/implementation.ts";
import { Properties } from "../../shared/dbus/standard.ts";
import { log } from "../../shared/log/mod.ts";
import type { Commands } from "../commands/commands.ts";
import type { DepUnits } from "../dependencies/dep_units.ts";
import type { AilingUnits } from "../health/ailing_units.ts";
import { readHealth } from "../health/report.ts";
import type { JournalReaders } from "../journal/journal_readers.ts";
import { readApplications } from "../systemd/applications.ts";
import { readFacts } from "../systemd/facts.ts";
import type { JobMethod } from "../systemd/job_tracker.ts";
import { isUnlistable, listInParts, type UnitRow } from "../systemd/list_in_parts.ts";
import type { LocalSystemd } from "../systemd/local_systemd.ts";
import { MANAGER, unitObject } from "../systemd/systemd.ts";
import type { CertificateRenewal } from "./certificate_renewal.ts";
import type { JobRequest, LinkJobs } from "./link_jobs.ts";
import type { Subscriptions } from "./subscriptions.ts";

/** What the handlers act on. */
export interface LinkParts {
  readonly nodeName: string;
  readonly local: LocalSystemd;
  readonly depUnits: DepUnits;
  readonly commands: Commands;
  readonly ailingUnits: AilingUnits;
  readonly renewal: CertificateRenewal;
  readonly jobs: LinkJobs;
  readonly subscriptions: Subscriptions;
  readonly journals: JournalReaders;
}

const manager = SystemdManager.methods;

function job(method: JobMethod): (link: LinkParts, call: JobRequest) => void {
  return ({ jobs }, call) => jobs.submit(call, method);
}

function onManager<In extends unknown[], Out extends unknown[]>(
  method: Method<In, Out>,
): MethodHandler<LinkParts, In, Out> {
  return ({ local }, call) => {
    local.systemd.request<unknown[]>(MANAGER, method, call.message, (reply) => call.relay(reply));
  };
}

/** For a call whose first argument names a unit. The other arguments go to that unit's object. */
function onUnit<In extends unknown[], Out extends unknown[]>(
  method: Method<In, Out>,
): MethodHandler<LinkParts, [string, ...In], Out> {
  return ({ local }, call) => {
    const [name, ...args] = call.args();
    local.systemd.request<unknown[]>(unitObject(name), method, args, (reply) => call.relay(reply));
  };
}

function listUnits({ local: { systemd } }: LinkParts, call: Call<[], [UnitRow[]]>): void {
  systemd.request(MANAGER, manager.ListUnits, [], (reply) => {
    if (!isUnlistable(reply)) return call.relay(reply);
    const parts: UnitRow[][] = [];
    listInParts(systemd, { listed: (rows) => parts.push(rows) })
      .then(() => call.reply([parts.flat()])).catch((error) => call.fail(error));
  });
}

/** For a call that the agent answers itself, without systemd. */
function locally<In extends unknown[]>(
  act: (link: LinkParts, ...args: In) => void,
): MethodHandler<LinkParts, In, []> {
  return (link, call) => {
    act(link, ...call.args());
    call.reply([]);
  };
}

export const LINK_OBJECT: Implementation<LinkParts>[] = [
  implement<typeof InternalAgent, LinkParts>(InternalAgent, {
    StartUnit: job(manager.StartUnit),
    StopUnit: job(manager.StopUnit),
    RestartUnit: job(manager.RestartUnit),
    ReloadUnit: job(manager.ReloadUnit),
    JobCancel: ({ jobs }, call) => jobs.cancel(call),
    StartTransientUnit: onManager(manager.StartTransientUnit),
    KillUnit: onManager(manager.KillUnit),
    ResetFailed: onManager(manager.ResetFailed),
    ResetFailedUnit: onManager(manager.ResetFailedUnit),
    Reload: onManager(manager.Reload),
    EnableUnitFiles: onManager(manager.EnableUnitFiles),
    DisableUnitFiles: onManager(manager.DisableUnitFiles),
    ListUnits: listUnits,
    ListUnitFiles: onManager(manager.ListUnitFiles),
    GetUnitFileState: onManager(manager.GetUnitFileState),
    GetDefaultTarget: onManager(manager.GetDefaultTarget),
    SetDefaultTarget: onManager(manager.SetDefaultTarget),
    FreezeUnit: onUnit(SystemdUnit.methods.Freeze),
    ThawUnit: onUnit(SystemdUnit.methods.Thaw),
    SetUnitProperties: onUnit(SystemdUnit.methods.SetProperties),
    GetUnitProperties: onUnit(Properties.methods.GetAll),
    GetUnitProperty: onUnit(Properties.methods.Get),
    SetLogLevel: locally((_, level) => log.setLevel(requireLogLevel(level, ErrorName.Failed))),
    Subscribe: locally(({ subscriptions, depUnits }, unit) => {
      subscriptions.add(unit);
      depUnits.subscribed(unit, subscriptions);
    }),
    Unsubscribe: locally(({ subscriptions }, unit) => subscriptions.remove(unit)),
    StartDep: locally(({ depUnits, subscriptions }, unit) => depUnits.start(unit, subscriptions)),
    StopDep: locally(({ depUnits }, unit) => depUnits.stop(unit)),
    EnableMetrics: locally(({ jobs }) => jobs.setTimed(true)),
    DisableMetrics: locally(({ jobs }) => jobs.setTimed(false)),
  }),
  implement<typeof InternalUnits, LinkParts>(InternalUnits, {
    TryRestartUnit: job(manager.TryRestartUnit),
    ReloadOrRestartUnit: job(manager.ReloadOrRestartUnit),
    MaskUnitFiles: onManager(manager.MaskUnitFiles),
    UnmaskUnitFiles: onManager(manager.UnmaskUnitFiles),
  }),
  implement<typeof InternalJournal, LinkParts>(InternalJournal, {
    OpenJournal: ({ journals }, call) => call.reply([journals.open(...call.args())]),
    ReadJournal: async ({ journals }, call) => call.reply(await journals.read(...call.args())),
    CloseJournal: locally(({ journals }, id) => journals.close(id)),
  }),

  implement<typeof InternalInspection, LinkParts>(InternalInspection, {
    GetFacts: async ({ local }, call) => call.reply([await readFacts(local.systemd)]),
    GetApplications: ({ local }, call) => call.reply([readApplications(local.units)]),
    GetHealth: async ({ local, ailingUnits, nodeName }, call) =>
      call.reply(await readHealth(local, ailingUnits, nodeName)),
    GetUnitProcesses: onManager(manager.GetUnitProcesses),
  }),
  implement<typeof InternalCertificate, LinkParts>(InternalCertificate, {
    RenewCertificate: async ({ renewal }, call) => call.reply([await renewal.renew()]),
  }),

  implement<typeof InternalCommands, LinkParts>(InternalCommands, {
    StartCommand: ({ commands }, call) => commands.start(...call.args()).then(() => call.reply([])),
    ReadCommand: ({ commands }, call) => commands.get(call.args()[0]).read(call),
    ReadCommandAhead({ commands }, call): void {
      const [unit, received, offset, limit] = call.args();
      call.reply([commands.get(unit).readAhead(Number(received), Number(offset), limit)]);
    },
    WriteCommand({ commands }, call): void {
      // The bytes stay where they were read.
      const [unit, offset, bytes, isLast] = decodeShallow(call.message, call.method.in);
      commands.get(unit).write(call, offset, bytes, isLast);
    },
    DescribeSession: ({ commands }, call) => call.reply(commands.describeSession(call.args()[0])),
    ReleaseCommand: locally(({ commands }, unit) => commands.abandon(unit, true)),
    AbandonCommand: locally(({ commands }, unit) => commands.abandon(unit, false)),
  }),
];
