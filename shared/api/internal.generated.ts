// Made from the XML in interfaces/ by `deno task generate`. Edit the XML, not this file.
import { defineInterface, method, signal } from "../dbus/interface.ts";
import type { Variant } from "../dbus/values.ts";

/** An agent as the controller sees it, at `/org/eclipse/bluechi/internal/agent`. */
export const InternalAgent = defineInterface("org.eclipse.bluechi.internal.Agent", {
  methods: {
    /**
     * Queues a job that starts the unit. The reply comes once systemd has queued the job;
     * signals then refer to it by `jobid`.
     */
    StartUnit: method<[name: string, mode: string, jobid: number], []>("name:s mode:s jobid:u", ""),
    /**
     * Queues a job that stops the unit. The reply comes once systemd has queued the job;
     * signals then refer to it by `jobid`.
     */
    StopUnit: method<[name: string, mode: string, jobid: number], []>("name:s mode:s jobid:u", ""),
    /**
     * Queues a job that stops the unit and starts it again. The reply comes once systemd has
     * queued the job; signals then refer to it by `jobid`.
     */
    RestartUnit: method<[name: string, mode: string, jobid: number], []>(
      "name:s mode:s jobid:u",
      "",
    ),
    /**
     * Queues a job that makes the unit reload its configuration. The reply comes once systemd
     * has queued the job; signals then refer to it by `jobid`.
     */
    ReloadUnit: method<[name: string, mode: string, jobid: number], []>(
      "name:s mode:s jobid:u",
      "",
    ),
    /**
     * Creates a unit from these properties and starts it. The path is that of systemd's own
     * job: no Job object appears and no job signal follows.
     */
    StartTransientUnit: method<
      [
        name: string,
        mode: string,
        props: [string, Variant][],
        aux: [string, [string, Variant][]][],
      ],
      [job: string]
    >("name:s mode:s props:a(sv) aux:a(sa(sv))", "job:o"),
    /** Suspends every process of the unit. */
    FreezeUnit: method<[name: string], []>("name:s", ""),
    /** Lets a frozen unit run again. */
    ThawUnit: method<[name: string], []>("name:s", ""),
    /** Sends a signal to the unit's `main` process, its `control` process, or `all` of them. */
    KillUnit: method<[name: string, who: string, signal: number], []>("name:s who:s signal:i", ""),
    /** Clears the failed state of every unit. */
    ResetFailed: method<[], []>("", ""),
    /** Clears the failed state of one unit. */
    ResetFailedUnit: method<[name: string], []>("name:s", ""),
    /** Makes systemd read its unit files again. */
    Reload: method<[], []>("", ""),
    /**
     * Reads a unit's properties on one systemd interface, or on all of them for an empty
     * `interface`.
     */
    GetUnitProperties: method<
      [name: string, interface_name: string],
      [props: Map<string, Variant>]
    >("name:s interface:s", "props:a{sv}"),
    /** Reads one property of a unit. */
    GetUnitProperty: method<
      [name: string, interface_name: string, property: string],
      [value: Variant]
    >("name:s interface:s property:s", "value:v"),
    /** Changes properties of a unit; with `runtime`, only until the next boot. */
    SetUnitProperties: method<[name: string, runtime: boolean, keyvalues: [string, Variant][]], []>(
      "name:s runtime:b keyvalues:a(sv)",
      "",
    ),
    /** Enables unit files, without a reload. Each change is a type, a link and its destination. */
    EnableUnitFiles: method<
      [files: string[], runtime: boolean, force: boolean],
      [carries_install_info: boolean, changes: [string, string, string][]]
    >("files:as runtime:b force:b", "carries_install_info:b changes:a(sss)"),
    /** Disables unit files, without a reload. */
    DisableUnitFiles: method<
      [files: string[], runtime: boolean],
      [changes: [string, string, string][]]
    >("files:as runtime:b", "changes:a(sss)"),
    /**
     * Lists the loaded units as systemd does: name, description, load state, active state,
     * substate, followed unit, path, and the pending job's id, type and path.
     */
    ListUnits: method<
      [],
      [units: [string, string, string, string, string, string, string, number, string, string][]]
    >("", "units:a(ssssssouso)"),
    /** Lists each unit file's path and whether it is enabled. */
    ListUnitFiles: method<[], [unitfiles: [string, string][]]>("", "unitfiles:a(ss)"),
    /** Tells whether a unit file is enabled, in the words of `systemctl is-enabled`. */
    GetUnitFileState: method<[file: string], [state: string]>("file:s", "state:s"),
    /** Names the target that the node boots into. */
    GetDefaultTarget: method<[], [defaulttarget: string]>("", "defaulttarget:s"),
    /** Chooses the target that the node boots into, and lists the links changed. */
    SetDefaultTarget: method<
      [defaulttarget: string, force: boolean],
      [out: [string, string, string][]]
    >("defaulttarget:s force:b", "out:a(sss)"),
    /** Sets the agent's log level. */
    SetLogLevel: method<[level: string], []>("level:s", ""),
    /** Cancels a job in systemd. */
    JobCancel: method<[id: number], []>("id:u", ""),
    /**
     * Asks for a unit's events, or with `*` for those of all units, until the link ends. Sent
     * without waiting for a reply.
     */
    Subscribe: method<[unit: string], []>("unit:s", ""),
    /** Ends a subscription. Sent without waiting for a reply. */
    Unsubscribe: method<[unit: string], []>("unit:s", ""),
    /**
     * Starts the `bluechi-dep@` unit that keeps this unit needed. Sent without waiting for a
     * reply.
     */
    StartDep: method<[unit: string], []>("unit:s", ""),
    /** Stops the unit's `bluechi-dep@` unit. Sent without waiting for a reply. */
    StopDep: method<[unit: string], []>("unit:s", ""),
    /** Asks for job timings until the link ends. Sent without waiting for a reply. */
    EnableMetrics: method<[], []>("", ""),
    /** Turns job timings off. Sent without waiting for a reply. */
    DisableMetrics: method<[], []>("", ""),
  },
  signals: {
    /** A job's state changed. */
    JobStateChanged: signal<[id: number, state: string]>("id:u state:s"),
    /** A job ended. It never comes before the reply that accepted the job. */
    JobDone: signal<[id: number, result: string]>("id:u result:s"),
    /** A subscribed unit is loaded. */
    UnitNew: signal<[unit: string, reason: string]>("unit:s reason:s"),
    /** A subscribed unit is no longer loaded. */
    UnitRemoved: signal<[unit: string]>("unit:s"),
    /** A subscribed unit's state changed. */
    UnitStateChanged: signal<
      [unit: string, active_state: string, sub_state: string, reason: string]
    >("unit:s active_state:s sub_state:s reason:s"),
    /** systemd announced properties of a subscribed unit. */
    UnitPropertiesChanged: signal<
      [unit: string, interface_name: string, props: Map<string, Variant>]
    >("unit:s interface:s props:a{sv}"),
    /** This node needs a unit on another node. Send the unit's events to this Proxy object. */
    ProxyNew: signal<[nodeName: string, unitName: string, proxy: string]>(
      "nodeName:s unitName:s proxy:o",
    ),
    /** This node no longer needs that unit. */
    ProxyRemoved: signal<[nodeName: string, unitName: string]>("nodeName:s unitName:s"),
    /** The agent is alive. */
    Heartbeat: signal<[]>(""),
  },
  properties: {},
});

/** Job timings, at `/org/eclipse/bluechi/internal/agent/metrics`. */
export const InternalAgentMetrics = defineInterface("org.eclipse.bluechi.internal.Agent.Metrics", {
  methods: {},
  signals: {
    /** A job took this long. It comes just before JobDone. */
    AgentJobMetrics: signal<[unit: string, method: string, systemd_job_time_micros: bigint]>(
      "unit:s method:s systemd_job_time_micros:t",
    ),
  },
  properties: {},
});

/**
 * The process that holds the CA's key. The controller calls it on the system bus, at
 * `org.eclipse.bluechi.Authority` and `/org/eclipse/bluechi/internal`. Only root may call
 * it.
 */
export const InternalAuthority = defineInterface("org.eclipse.bluechi.internal.Authority", {
  methods: {
    /** As in Enrolment. `online` says that another machine is connected under that name. */
    Join: method<
      [name: string, key: Uint8Array, secret: Uint8Array, online: boolean],
      [certificate: string, authority: string, controllers: string[][], retired: string[]]
    >("name:s key:ay secret:ay online:b", "certificate:s authority:s controllers:aas retired:as"),
    /** As in Enrolment. */
    Renew: method<
      [name: string, key: Uint8Array, present: string, signature: Uint8Array],
      [certificate: string, authority: string, controllers: string[][], retired: string[]]
    >(
      "name:s key:ay present:s signature:ay",
      "certificate:s authority:s controllers:aas retired:as",
    ),
    /** As in Enrolment, with 0 for the controller's own port. */
    GetRoutes: method<[], [controllers: [string, number][][]]>("", "controllers:aa(sq)"),
    /**
     * These nodes have linked with these certificates, which the authority may not know after a
     * restore. It then counts their tokens as used.
     */
    NoteLinks: method<[certificates: Map<string, string>], []>("certificates:a{ss}", ""),
    /**
     * Renews the controller's certificate if that is due, and brings the standbys up to date.
     * `expiry` is when the certificate in use expires. A certificate that was issued before
     * `outdated` must be renewed. `standbys` says whether each standby was reached. `expiries`
     * has the expiry of each node's last certificate. Times are in microseconds since 1970.
     */
    Maintain: method<
      [expiry: bigint],
      [outdated: bigint, standbys: Map<string, boolean>, expiries: Map<string, bigint>]
    >("expiry:t", "outdated:t standbys:a{sb} expiries:a{st}"),
  },
  signals: {},
  properties: {},
});

/**
 * The service that holds releases for nodes that are offline. It is not on a link: `bluechi
 * ctl` calls it on the controller's bus, as `org.eclipse.bluechi.CatchUp`. Since 0.3.0.
 */
export const InternalCatchUp = defineInterface("org.eclipse.bluechi.internal.CatchUp", {
  methods: {
    /** Stores a part of a roll's `description`, or of a file that is named by its hash. */
    Write: method<[roll: string, file: string, offset: bigint, data: Uint8Array], []>(
      "roll:s file:s offset:t data:ay",
      "",
      { unaudited: true },
    ),
    /** Holds the release that has been written. `done` are the nodes that have it already. */
    Hold: method<[roll: string, app: string, selection: string, done: string[]], []>(
      "roll:s app:s selection:s done:as",
      "",
    ),
    /**
     * Begins a roll: stops holding earlier releases for its nodes. Returns its time, which is
     * `time`, or just after that of the application's last roll.
     */
    Withdraw: method<[app: string, selection: string, time: string], [granted: string]>(
      "app:s selection:s time:s",
      "granted:s",
    ),
    /** Lists what it holds: each release with the state and cause for each node that lacks it. */
    ListHolds: method<
      [],
      [holds: [string, string, string, string, string, [string, string, string][]][]]
    >("", "holds:a(sssssa(sss))", { viewerAllowed: true }),
  },
  signals: {},
  properties: {},
});

/** An addition on the same object as internal.Agent. */
export const InternalCertificate = defineInterface("org.eclipse.bluechi.internal.Certificate", {
  methods: {
    /** Runs `bluechi-renew.service`, and returns the agent's certificate afterwards, as PEM. */
    RenewCertificate: method<[], [certificate: string]>("", "certificate:s"),
  },
  signals: {},
  properties: {},
});

/**
 * An agent sends this just before Register, from `/org/eclipse/bluechi/internal/agent`. It
 * is a signal, so an older controller ignores it, and it costs no round trip. Since 0.3.0.
 */
export const InternalClaim = defineInterface("org.eclipse.bluechi.internal.Claim", {
  methods: {},
  signals: {
    /**
     * `boot` is random, and lasts until the node's next boot. It tells apart machines that are
     * copies of one disk. `refused` says that a controller has refused this agent because
     * another machine has its name. Register then fails with
     * `org.eclipse.bluechi.AlreadyLinked` if the machine that has the name is this one.
     */
    Claiming: signal<[boot: string, refused: boolean]>("boot:s refused:b"),
  },
  properties: {},
});

/**
 * The agent's side of Commands, on the same object as internal.Agent. A command outlasts
 * the link and the agent.
 */
export const InternalCommands = defineInterface("org.eclipse.bluechi.internal.Commands", {
  methods: {
    /** As in Commands. */
    StartCommand: method<[unit: string, argv: string[], options: Map<string, Variant>], []>(
      "unit:s argv:as options:a{sv}",
      "",
    ),
    /** As in Commands. */
    ReadCommand: method<
      [unit: string, stdout_offset: bigint, stderr_offset: bigint, limit: number],
      [stdout: Uint8Array, stderr: Uint8Array, result: string, exit_code: number]
    >("unit:s stdout_offset:t stderr_offset:t limit:u", "stdout:ay stderr:ay result:s exit_code:u"),
    /** As in Commands. */
    ReadCommandAhead: method<
      [unit: string, received: bigint, offset: bigint, limit: number],
      [stdout: Uint8Array]
    >("unit:s received:t offset:t limit:u", "stdout:ay"),
    /** As in Commands. */
    WriteCommand: method<
      [unit: string, offset: bigint, bytes: Uint8Array, last: boolean],
      [accepted: bigint, closed: boolean]
    >("unit:s offset:t bytes:ay last:b", "accepted:t closed:b"),
    /** As in Commands. */
    ReleaseCommand: method<[unit: string], []>("unit:s", ""),
    /**
     * For the audit of a controller that has not seen a shell or a forward begin: its command
     * line, and its age in microseconds. `argv` is empty for any other command. Since 0.3.0.
     */
    DescribeSession: method<[unit: string], [argv: string[], age: bigint]>(
      "unit:s",
      "argv:as age:t",
    ),
    /** The command's caller has left the bus. */
    AbandonCommand: method<[unit: string], []>("unit:s", ""),
  },
  signals: {},
  properties: {},
});

/** The controller as an agent sees it, at `/org/eclipse/bluechi/internal`. */
export const InternalController = defineInterface("org.eclipse.bluechi.internal.Controller", {
  methods: {
    /** Claims a node's name for this link. The agent must serve calls before the reply comes. */
    Register: method<[name: string], []>("name:s", ""),
  },
  signals: {
    /** The controller is alive. */
    Heartbeat: signal<[]>(""),
  },
  properties: {},
});

/**
 * The interface for joining and renewing, at `/org/eclipse/bluechi/internal`. It is the
 * only one served to a peer that asks for the TLS server name `enrolment.bluechi.invalid`.
 * That peer needs no certificate, and cannot register. Keys are P-256, as
 * SubjectPublicKeyInfo. Certificates are PEM.
 */
export const InternalEnrolment = defineInterface("org.eclipse.bluechi.internal.Enrolment", {
  methods: {
    /**
     * The CA's certificate, and the controller's time in microseconds since 1970. A node that
     * joins checks the CA's key against its token, and the controller against that CA, before
     * it continues.
     */
    GetAuthority: method<[], [authority: string, time: bigint]>("", "authority:s time:t"),
    /**
     * Exchanges an invitation's secret for a certificate for `name`. The call can be repeated
     * with the same key. `controllers` has the addresses of each controller, the preferred one
     * first. `retired` has the addresses of controllers that were removed.
     */
    Join: method<
      [name: string, key: Uint8Array, secret: Uint8Array],
      [certificate: string, authority: string, controllers: string[][], retired: string[]]
    >("name:s key:ay secret:ay", "certificate:s authority:s controllers:aas retired:as"),
    /**
     * Issues a new certificate to a node that has one, even an expired one. `signature` is made
     * with that certificate's key, using ECDSA and SHA-256. It covers `bluechi renew NAME `
     * followed by the new key.
     */
    Renew: method<
      [name: string, key: Uint8Array, present: string, signature: Uint8Array],
      [certificate: string, authority: string, controllers: string[][], retired: string[]]
    >(
      "name:s key:ay present:s signature:ay",
      "certificate:s authority:s controllers:aas retired:as",
    ),
    /**
     * The hosts and ports of each controller, the preferred one first. It is answered only
     * after Join or Renew has succeeded on this connection. Since 0.3.0.
     */
    GetRoutes: method<[], [controllers: [string, number][][]]>("", "controllers:aa(sq)"),
  },
  signals: {},
  properties: {},
});

/** The agent's side of Inspection, on the same object as internal.Agent. Since 0.2.0. */
export const InternalInspection = defineInterface("org.eclipse.bluechi.internal.Inspection", {
  methods: {
    /** This node's part of `ListNodeFacts`. */
    GetFacts: method<[], [facts: Map<string, string>]>("", "facts:a{ss}"),
    /** This node's part of `ListApplications`. Since 0.3.0. */
    GetApplications: method<[], [applications: Map<string, string>[]]>("", "applications:aa{ss}"),
    /**
     * This node's part of `ListNodeHealth`, and its time in microseconds since 1970. Since
     * 0.3.0.
     */
    GetHealth: method<[], [time: bigint, records: Map<string, string>[]]>(
      "",
      "time:t records:aa{ss}",
    ),
    /** As systemd's method of this name. */
    GetUnitProcesses: method<[name: string], [processes: [string, number, string][]]>(
      "name:s",
      "processes:a(sus)",
    ),
  },
  signals: {},
  properties: {},
});

/**
 * The agent's side of Journal, on the same object as internal.Agent. A reader lasts no
 * longer than the link.
 */
export const InternalJournal = defineInterface("org.eclipse.bluechi.internal.Journal", {
  methods: {
    /**
     * Starts reading the journal entries of these units, or with none the whole journal.
     * Options: `lines` (`u`, only the last so many), `follow` (`b`, wait for new entries),
     * `reverse` (`b`, the newest first), `invocation` (`s`, only this run of the unit), and
     * `since`, `until`, `boot`, `priority` and `grep` (`s`, as for `journalctl`).
     */
    OpenJournal: method<[units: string[], options: Map<string, Variant>], [reader: number]>(
      "units:as options:a{sv}",
      "reader:u",
    ),
    /**
     * Returns the next entries: time in microseconds, priority, unit, identifier, process id
     * and message. It waits a few seconds for an entry, and may return none. The agent does not
     * read ahead of a slow caller. The reader closes after `end` or after an error. `end` is
     * never set with `follow`. A message is cut at 1 MiB, and then ends in `[cut: N more
     * bytes]`.
     */
    ReadJournal: method<
      [reader: number],
      [entries: [bigint, number, string, string, number, string][], end: boolean]
    >("reader:u", "entries:a(tyssus) end:b"),
    /** Closes a reader before its end. */
    CloseJournal: method<[reader: number], []>("reader:u", ""),
  },
  signals: {},
  properties: {},
});

/** An addition at `/org/eclipse/bluechi/internal` on both ends of a link. */
export const InternalLink = defineInterface("org.eclipse.bluechi.internal.Link", {
  methods: {
    /** The peer's version. BlueChi 1.2.2 answers with an error. */
    GetVersion: method<[], [version: string]>("", "version:s"),
  },
  signals: {},
  properties: {},
});

/** What agents before BlueChi 0.7 call instead of internal.Controller. */
export const InternalManager = defineInterface("org.eclipse.bluechi.internal.Manager", {
  methods: {
    /** Claims a node's name for this link. */
    Register: method<[name: string], []>("name:s", ""),
  },
  signals: {},
  properties: {},
});

/**
 * An addition at the controller's `/org/eclipse/bluechi/internal`, for a registered agent.
 * Since 0.3.0.
 */
export const InternalMetering = defineInterface("org.eclipse.bluechi.internal.Metering", {
  methods: {
    /**
     * Has the controller send a heartbeat on this link every `interval` milliseconds, send no
     * TCP keepalive, and allow three intervals of silence. 0 brings back its own settings. An
     * older controller answers with an error, and the agent then keeps to its usual heartbeats.
     */
    SetMetered: method<[interval: number], []>("interval:u", ""),
  },
  signals: {},
  properties: {},
});

/**
 * One cross-node dependency on the agent that holds it, at
 * `/org/eclipse/bluechi/internal/proxy/` and a number.
 */
export const InternalProxy = defineInterface("org.eclipse.bluechi.internal.Proxy", {
  methods: {
    /** The controller refuses the dependency. */
    Error: method<[message: string], []>("message:s", ""),
    /** The target is loaded. */
    TargetNew: method<[reason: string], []>("reason:s", ""),
    /** The target's state changed. */
    TargetStateChanged: method<[state: string, substate: string, reason: string], []>(
      "state:s substate:s reason:s",
      "",
    ),
    /** The target is no longer loaded, or its node went offline. */
    TargetRemoved: method<[reason: string], []>("reason:s", ""),
  },
  signals: {},
  properties: {},
});

/** The agent's side of Units, on the same object as internal.Agent. */
export const InternalUnits = defineInterface("org.eclipse.bluechi.internal.Units", {
  methods: {
    /**
     * Queues a job that restarts the unit if it is running. The reply comes once systemd has
     * queued the job; signals then refer to it by `jobid`.
     */
    TryRestartUnit: method<[name: string, mode: string, jobid: number], []>(
      "name:s mode:s jobid:u",
      "",
    ),
    /**
     * Queues a job that reloads the unit, or restarts it if it cannot reload. The reply comes
     * once systemd has queued the job; signals then refer to it by `jobid`.
     */
    ReloadOrRestartUnit: method<[name: string, mode: string, jobid: number], []>(
      "name:s mode:s jobid:u",
      "",
    ),
    /** Masks unit files, without a reload. */
    MaskUnitFiles: method<
      [files: string[], runtime: boolean, force: boolean],
      [changes: [string, string, string][]]
    >("files:as runtime:b force:b", "changes:a(sss)"),
    /** Unmasks unit files, without a reload. */
    UnmaskUnitFiles: method<
      [files: string[], runtime: boolean],
      [changes: [string, string, string][]]
    >("files:as runtime:b", "changes:a(sss)"),
  },
  signals: {},
  properties: {},
});
