// Made from the XML in interfaces/ by `deno task generate`. Edit the XML, not this file.
import { defineInterface, method, property, signal } from "../dbus/interface.ts";
import type { Variant } from "../dbus/values.ts";

/**
 * A node's agent, at `/org/eclipse/bluechi` on the name `org.eclipse.bluechi.Agent` of that
 * node's own bus.
 */
export const Agent = defineInterface("org.eclipse.bluechi.Agent", {
  methods: {
    /**
     * Starts a unit on another node and keeps it needed. The reply comes when the unit is
     * active, with no timeout. If the unit fails to start, the call fails with
     * `org.eclipse.bluechi.ActivationFailed`. When the unit stops later, the agent stops the
     * local service.
     */
    CreateProxy: method<[local_service_name: string, node: string, unit: string], []>(
      "local_service_name:s node:s unit:s",
      "",
    ),
    /** Releases a unit that CreateProxy holds. An unknown proxy is not an error. */
    RemoveProxy: method<[local_service_name: string, node: string, unit: string], []>(
      "local_service_name:s node:s unit:s",
      "",
    ),
    /** Leaves the current controller for the one at this address, until the agent exits. */
    SwitchController: method<[dbus_address: string], []>("dbus_address:s", ""),
    /** Cancels a job on this node. `id` is the controller's id for the job. */
    JobCancel: method<[id: number], []>("id:u", ""),
  },
  signals: {},
  properties: {
    /** `online` while registered with a controller, otherwise `offline`. */
    Status: property<string>("s", "emits"),
    /** The address in use, with the host resolved. */
    ControllerAddress: property<string>("s", "emits"),
    /** The agent's log level. */
    LogLevel: property<string>("s", "explicit"),
    /** Where the agent logs: `journald`, `stderr` or `stderr-full`. */
    LogTarget: property<string>("s", "const"),
    /** When the link was lost, in microseconds since 1970; 0 at start and while online. */
    DisconnectTimestamp: property<bigint>("t", "explicit"),
    /** The same moment on the monotonic clock. */
    DisconnectTimestampMonotonic: property<bigint>("t", "explicit"),
    /**
     * When the controller last accepted the agent or sent a heartbeat, in microseconds since
     * 1970.
     */
    LastSeenTimestamp: property<bigint>("t", "explicit"),
    /** The same moment on the monotonic clock. */
    LastSeenTimestampMonotonic: property<bigint>("t", "explicit"),
  },
});

/** Which release each node runs, on the same object as Controller. Since 0.3.0. */
export const Applications = defineInterface("org.eclipse.bluechi.Applications", {
  methods: {
    /**
     * Lists the applications of these nodes, or of all nodes if none is given. The keys are
     * `app`, `version`, `release`, `state`, `time`, `by` and `given` (the time of the last roll
     * that held). One that has been undeployed has the state `removed`. A node is left out if
     * it is offline, has an older agent, or takes over 2 seconds.
     */
    ListApplications: method<[nodes: string[]], [applications: Map<string, Map<string, string>[]>]>(
      "nodes:as",
      "applications:a{saa{ss}}",
      { viewerAllowed: true },
    ),
  },
  signals: {},
  properties: {},
});

/**
 * Commands with their input and output, on the same objects as Node. Bytes are addressed by
 * their offset, so any call but StartCommand can be repeated after a lost link or a restart
 * of either daemon. It fails with `NotSupported` on a node that runs 0.1.0 or BlueChi
 * 1.2.2.
 */
export const Commands = defineInterface("org.eclipse.bluechi.Commands", {
  methods: {
    /**
     * Runs a command as a transient service. `unit` is `bluechi-run-`, 8 to 32 random hex
     * digits, and `.service`. Options: `stdin` (`b`, input will follow), `journal` (`b`, copy
     * text output to the journal; true by default), `timeout` (`t`, stop it after so many
     * microseconds), `paths` (`as`, the files that it changes, for the audit). Since 0.3.0:
     * `user` (`s`), `directory` (`s`) and `environment` (`as`, each `NAME=VALUE`). If the
     * caller leaves the bus, a command whose input is incomplete is stopped, and any other runs
     * on with its output discarded.
     */
    StartCommand: method<[unit: string, argv: string[], options: Map<string, Variant>], []>(
      "unit:s argv:as options:a{sv}",
      "",
    ),
    /**
     * Takes up to `limit` bytes of output, from these offsets on. What lies before them is
     * discarded. It waits some seconds, and may return none. `result` is empty until the
     * command has ended and these are its last bytes. It is then the service's result, or
     * `unknown`. `exit_code` is the exit status, or 128 plus a signal's number.
     */
    ReadCommand: method<
      [unit: string, stdout_offset: bigint, stderr_offset: bigint, limit: number],
      [stdout: Uint8Array, stderr: Uint8Array, result: string, exit_code: number]
    >(
      "unit:s stdout_offset:t stderr_offset:t limit:u",
      "stdout:ay stderr:ay result:s exit_code:u",
      { unaudited: true },
    ),
    /**
     * Takes up to `limit` bytes of stdout from `offset` on, and never waits. Only what lies
     * before `received` is discarded, so several of these calls can be under way. Since 0.3.0.
     */
    ReadCommandAhead: method<
      [unit: string, received: bigint, offset: bigint, limit: number],
      [stdout: Uint8Array]
    >("unit:s received:t offset:t limit:u", "stdout:ay", { unaudited: true }),
    /**
     * Gives input that belongs at `offset`; with `last`, the input ends after it. It waits some
     * seconds for room. `accepted` counts all the input taken so far: send again from there.
     * `closed` says that no more will be taken.
     */
    WriteCommand: method<
      [unit: string, offset: bigint, bytes: Uint8Array, last: boolean],
      [accepted: bigint, closed: boolean]
    >("unit:s offset:t bytes:ay last:b", "accepted:t closed:b", { unaudited: true }),
    /** Forgets a command, and stops it if it still runs. */
    ReleaseCommand: method<[unit: string], []>("unit:s", "", { unaudited: true }),
  },
  signals: {},
  properties: {},
});

/** The whole fleet, at `/org/eclipse/bluechi` on the bus name `org.eclipse.bluechi`. */
export const Controller = defineInterface("org.eclipse.bluechi.Controller", {
  methods: {
    /** Lists the configured nodes in order: name, path, `online` or `offline`, and IP address. */
    ListNodes: method<[], [nodes: [string, string, string, string][]]>("", "nodes:a(soss)", {
      viewerAllowed: true,
    }),
    /**
     * Lists the loaded units of every online node, by node name. It fails if any node fails. It
     * fails with `LimitsExceeded` if the list is too large for the bus: then ask node by node.
     */
    ListUnits: method<
      [],
      [
        units: Map<
          string,
          [string, string, string, string, string, string, string, number, string, string][]
        >,
      ]
    >("", "units:a{sa(ssssssouso)}", { viewerAllowed: true }),
    /** Lists the unit files of every online node, in the same way. */
    ListUnitFiles: method<[], [unitfiles: Map<string, [string, string][]>]>(
      "",
      "unitfiles:a{sa(ss)}",
      { viewerAllowed: true },
    ),
    /** Finds a node's object. An unknown name fails with `ServiceUnknown`. */
    GetNode: method<[name: string], [path: string]>("name:s", "path:o", { viewerAllowed: true }),
    /** Creates a Monitor, which lasts until it is closed or the caller leaves the bus. */
    CreateMonitor: method<[], [monitor: string]>("", "monitor:o", { viewerAllowed: true }),
    /**
     * Turns on the Metrics object and its signals. Fails with `InconsistentMessage` if metrics
     * are already on.
     */
    EnableMetrics: method<[], []>("", ""),
    /** Turns metrics off. Fails with `InconsistentMessage` if they are off. */
    DisableMetrics: method<[], []>("", ""),
    /** Sets the controller's log level: `DEBUG`, `INFO`, `WARN` or `ERROR`. */
    SetLogLevel: method<[loglevel: string], []>("loglevel:s", ""),
  },
  signals: {
    /** A job was queued. It comes before the reply to the call that asked for the job. */
    JobNew: signal<[id: number, job: string]>("id:u job:o"),
    /**
     * A job ended; every JobNew gets exactly one. `result` is systemd's (`done`, `canceled`,
     * `timeout`, `failed`, `dependency`, `skipped` and so on), or `unknown` if the node was
     * lost first, or `cancelled due to shutdown` if the controller stopped first. In the last
     * two cases systemd may still have run the job.
     */
    JobRemoved: signal<[id: number, job: string, node: string, unit: string, result: string]>(
      "id:u job:o node:s unit:s result:s",
    ),
  },
  properties: {
    /** `up` with every node online, `down` with none, otherwise `degraded`. */
    Status: property<string>("s", "emits"),
    /** The controller's log level. */
    LogLevel: property<string>("s", "explicit"),
    /** Where the controller logs: `journald`, `stderr` or `stderr-full`. */
    LogTarget: property<string>("s", "const"),
  },
});

/**
 * How a daemon is running. Both daemons have it, at `/org/eclipse/bluechi`. BlueChi 1.2.2
 * does not.
 */
export const Daemon = defineInterface("org.eclipse.bluechi.Daemon", {
  methods: {
    /**
     * Lists the settings in use. Each has the node's name (empty outside a `[node NAME]`
     * section), the key, its value, and where it was set. Edits to the files show only after a
     * successful reload.
     */
    ListSettings: method<[], [settings: [string, string, string, string][]]>(
      "",
      "settings:a(ssss)",
      { viewerAllowed: true },
    ),
    /** Lists each certificate in use: its key (`TLSCertFile` or `TLSCAFile`), and the PEM. */
    ListCertificates: method<[], [certificates: [string, string][]]>("", "certificates:a(ss)", {
      viewerAllowed: true,
    }),
  },
  signals: {},
  properties: {
    /** The version of bluechi, such as `0.2.0`. */
    Version: property<string>("s", "explicit"),
    /** The directory that the daemon was started from. Each installed build has its own. */
    ProgramDirectory: property<string>("s", "explicit"),
    /** The flags that the daemon was started with, by long name. */
    Flags: property<Map<string, string>>("a{ss}", "explicit"),
    /** Why the daemon runs without the JIT compiler, as a clause. Empty if it runs with it. */
    NoJitReason: property<string>("s", "explicit"),
  },
});

/** Additions to Controller, on the same object. BlueChi 1.2.2 does not have them. */
export const Fleet = defineInterface("org.eclipse.bluechi.Fleet", {
  methods: {
    /**
     * Lists the configured nodes in order: name, `online` or `offline`, IP address, and when it
     * was last seen in microseconds since 1970, or 0.
     */
    ListNodeDetails: method<[], [nodes: [string, string, string, bigint][]]>("", "nodes:a(ssst)", {
      viewerAllowed: true,
    }),
    /** Lists the jobs under way: id, node, unit, type and state. */
    ListJobs: method<[], [jobs: [number, string, string, string, string][]]>("", "jobs:a(ussss)", {
      viewerAllowed: true,
    }),
    /**
     * Lists the cross-node dependencies now held: the node that holds one, the target's node,
     * the target unit, and whether the holder is online.
     */
    ListDependencies: method<[], [dependencies: [string, string, string, boolean][]]>(
      "",
      "dependencies:a(sssb)",
      { viewerAllowed: true },
    ),
    /**
     * Lists the sockets on which agents can connect: the address, the port, and whether it uses
     * TLS. An empty address means every address. A Unix socket has its path as the address, and
     * port 0.
     */
    ListListeners: method<[], [listeners: [string, number, boolean][]]>("", "listeners:a(sqb)", {
      viewerAllowed: true,
    }),
    /**
     * Lists certificates: `ca`, `controller` or `node`, the name, and the expiry in
     * microseconds since 1970. For a node, it is the certificate that the node last presented
     * or was issued.
     */
    ListCertificateExpiries: method<[], [certificates: [string, string, bigint][]]>(
      "",
      "certificates:a(sst)",
      { viewerAllowed: true },
    ),
    /**
     * Lists the names that several machines claim: the name, the address of the machine that
     * has it, which is empty if that is not known, and the addresses of those that are refused.
     * Since 0.3.0.
     */
    ListContestedNames: method<[], [names: [string, string, string[]][]]>("", "names:a(ssas)", {
      viewerAllowed: true,
    }),
  },
  signals: {
    /** The result of ListDependencies has changed. */
    DependenciesChanged: signal<[]>(""),
    /** A reload added or removed nodes. */
    NodesChanged: signal<[]>(""),
  },
  properties: {},
});

/** What `bluechi ctl problems` judges, on the same object as Controller. Since 0.3.0. */
export const Health = defineInterface("org.eclipse.bluechi.Health", {
  methods: {
    /**
     * Asks these nodes how they are, or all nodes if none is given. `links` has, for each one:
     * its name; `answered`, `offline`, `unsupported` for an older agent, or why it has not
     * answered within 5 seconds; how many microseconds its clock is at least ahead, or behind
     * if negative; and how many microseconds ago its link was last lost, up to 10 times.
     * `reports` has the records of those that have answered. A record's `record` is `system`,
     * `disk`, `unit`, `application` or `roll`, and `shared/api/health.ts` lists the other keys.
     * `certificate_life` is the lifetime of the controller's certificate in microseconds, or 0.
     * Ask for at most 500 nodes at a time. A client that asks again and again sets `polls`. A
     * metered node's last report then serves for 15 minutes, or for 10 seconds once a monitor
     * has heard of a change there.
     */
    ListNodeHealth: method<
      [nodes: string[], polls: boolean],
      [
        links: [string, string, bigint, bigint[]][],
        reports: Map<string, Map<string, string>[]>,
        certificate_life: bigint,
      ]
    >("nodes:as polls:b", "links:a(ssxat) reports:a{saa{ss}} certificate_life:t", {
      viewerAllowed: true,
    }),
    /**
     * The present link of each of these nodes, or of all, that is online over TCP: its age in
     * microseconds; the bytes that the controller has sent and received, with the headers of
     * TCP and IP; and the microseconds between heartbeats if it is metered, or else 0. No node
     * is asked.
     */
    ListLinks: method<[nodes: string[]], [links: Map<string, [bigint, bigint, bigint, bigint]>]>(
      "nodes:as",
      "links:a{s(tttt)}",
      { viewerAllowed: true },
    ),
  },
  signals: {},
  properties: {},
});

/** Facts about nodes, groups and units, on the same object as Controller. Since 0.2.0. */
export const Inspection = defineInterface("org.eclipse.bluechi.Inspection", {
  methods: {
    /**
     * Returns facts about these nodes, or all nodes if none is given. The keys are `version`
     * (bluechi's), `systemdVersion`, `os`, `architecture`, `bootTime` (microseconds since 1970)
     * and `systemState` (as from `systemctl is-system-running`). A node is left out if it is
     * offline, has an older agent, or takes over 2 seconds.
     */
    ListNodeFacts: method<[nodes: string[]], [facts: Map<string, Map<string, string>>]>(
      "nodes:as",
      "facts:a{sa{ss}}",
      { viewerAllowed: true },
    ),
    /** Lists the groups that `Groups=` defines, each with its nodes in order. */
    ListGroups: method<[], [groups: Map<string, string[]>]>("", "groups:a{sas}", {
      viewerAllowed: true,
    }),
    /** Lists the processes of a loaded unit: control group, process id and command line. */
    ListUnitProcesses: method<
      [node: string, unit: string],
      [processes: [string, number, string][]]
    >("node:s unit:s", "processes:a(sus)", { viewerAllowed: true }),
    /**
     * Finds the target of `bluechi-proxy@INSTANCE` on the node `holder`, and starts nothing.
     * `instance` is, for example, `db1_postgresql.service`. If the controller would refuse the
     * dependency, `refusal` says why, and `node` and `unit` are empty.
     */
    ResolveDependency: method<
      [holder: string, instance: string],
      [node: string, unit: string, refusal: string]
    >("holder:s instance:s", "node:s unit:s refusal:s", { viewerAllowed: true }),
  },
  signals: {},
  properties: {},
});

/** One job, at `/org/eclipse/bluechi/job/` and its id, from JobNew until JobRemoved. */
export const Job = defineInterface("org.eclipse.bluechi.Job", {
  methods: {
    /** Asks systemd to cancel the job, and replies at once. JobRemoved tells how it ended. */
    Cancel: method<[], []>("", ""),
  },
  signals: {},
  properties: {
    /** The job's id, counted from 1 since the controller started. */
    Id: property<number>("u", "const"),
    /** The node it runs on. */
    Node: property<string>("s", "const"),
    /** The unit, as the caller named it. */
    Unit: property<string>("s", "const"),
    /** `start`, `stop`, `restart`, `reload`, `try-restart` or `reload-or-restart`. */
    JobType: property<string>("s", "const"),
    /** `waiting` or `running`. */
    State: property<string>("s", "emits"),
  },
});

/**
 * A node's journal, on the same objects as Node. It fails with `NotSupported` on a node
 * that runs the agent of BlueChi 1.2.2.
 */
export const Journal = defineInterface("org.eclipse.bluechi.Journal", {
  methods: {
    /**
     * Starts reading the journal entries of these units, or with none the whole journal.
     * Options: `lines` (`u`, only the last so many), `follow` (`b`, wait for new entries),
     * `reverse` (`b`, the newest first), `invocation` (`s`, only this run of the unit), and
     * `since`, `until`, `boot`, `priority` and `grep` (`s`, as for `journalctl`). The reader
     * belongs to the caller, and closes when the caller leaves the bus.
     */
    OpenJournal: method<[units: string[], options: Map<string, Variant>], [reader: number]>(
      "units:as options:a{sv}",
      "reader:u",
      { viewerAllowed: true },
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
    >("reader:u", "entries:a(tyssus) end:b", { viewerAllowed: true }),
    /** Closes a reader before its end. */
    CloseJournal: method<[reader: number], []>("reader:u", "", { viewerAllowed: true }),
  },
  signals: {},
  properties: {},
});

/**
 * The root interface of BlueChi 0.5 and 0.6, served beside Controller for clients of those
 * releases. Its signals go only to clients that have called one of its methods, unless
 * `BroadcastManagerSignals` is set. With that setting, a match rule that names no interface
 * gets each job signal twice. A call that names no interface gets Controller's `ListNodes`
 * and `ListUnits`, so an old client has to name this one. `Ping` works, but is not
 * introspected. `Node.LastSeenTimestamp` is in microseconds, where those releases gave
 * seconds.
 */
export const Manager = defineInterface("org.eclipse.bluechi.Manager", {
  methods: {
    /** Lists the configured nodes in order: name, path, and `online` or `offline`. */
    ListNodes: method<[], [nodes: [string, string, string][]]>("", "nodes:a(sos)", {
      viewerAllowed: true,
    }),
    /** Lists the loaded units of every online node in one array, each after its node's name. */
    ListUnits: method<
      [],
      [units: [
        string,
        string,
        string,
        string,
        string,
        string,
        string,
        string,
        number,
        string,
        string,
      ][]]
    >("", "units:a(sssssssouso)", { viewerAllowed: true }),
    /** Returns its argument. Introspection omits it, because it would hide `Peer.Ping`. */
    Ping: method<[text: string], [echo: string]>("text:s", "echo:s", {
      viewerAllowed: true,
      hidden: true,
    }),
    /** Finds a node's object. An unknown name fails with `ServiceUnknown`. */
    GetNode: method<[name: string], [path: string]>("name:s", "path:o", { viewerAllowed: true }),
    /** Creates a Monitor, which lasts until it is closed or the caller leaves the bus. */
    CreateMonitor: method<[], [monitor: string]>("", "monitor:o", { viewerAllowed: true }),
    /**
     * Turns on the Metrics object and its signals. Fails with `InconsistentMessage` if metrics
     * are already on.
     */
    EnableMetrics: method<[], []>("", ""),
    /** Turns metrics off. Fails with `InconsistentMessage` if they are off. */
    DisableMetrics: method<[], []>("", ""),
    /** Sets the controller's log level: `DEBUG`, `INFO`, `WARN` or `ERROR`. */
    SetLogLevel: method<[loglevel: string], []>("loglevel:s", ""),
  },
  signals: {
    /** A job was queued. It comes before the reply to the call that asked for the job. */
    JobNew: signal<[id: number, job: string]>("id:u job:o"),
    /**
     * A job ended; every JobNew gets exactly one. `result` is systemd's (`done`, `canceled`,
     * `timeout`, `failed`, `dependency`, `skipped` and so on), or `unknown` if the node was
     * lost first, or `cancelled due to shutdown` if the controller stopped first. In the last
     * two cases systemd may still have run the job.
     */
    JobRemoved: signal<[id: number, job: string, node: string, unit: string, result: string]>(
      "id:u job:o node:s unit:s result:s",
    ),
    /** A node went `online` or `offline`. */
    NodeConnectionStateChanged: signal<[node: string, connection_state: string]>(
      "node:s connection_state:s",
    ),
  },
  properties: {
    /** The names of the configured nodes. */
    Nodes: property<string[]>("as", "explicit"),
  },
});

/** Job timings in microseconds, at `/org/eclipse/bluechi/metrics` while metrics are on. */
export const Metrics = defineInterface("org.eclipse.bluechi.Metrics", {
  methods: {},
  signals: {
    /**
     * A start job ended: its path, how long it took as the controller saw it, and how long the
     * unit took to become active, or 0 if it did not.
     */
    StartUnitJobMetrics: signal<
      [
        node_name: string,
        job_id: string,
        unit: string,
        job_measured_time_micros: bigint,
        unit_start_prop_time_micros: bigint,
      ]
    >("node_name:s job_id:s unit:s job_measured_time_micros:t unit_start_prop_time_micros:t"),
    /** A job ended. The time counts from when the agent sent the job to systemd. */
    AgentJobMetrics: signal<
      [node_name: string, unit: string, method: string, systemd_job_time_micros: bigint]
    >("node_name:s unit:s method:s systemd_job_time_micros:t"),
  },
  properties: {},
});

/**
 * A set of subscriptions to units, at `/org/eclipse/bluechi/monitor/` and its id. Signals
 * go only to its owner and its peers, once each. Their `reason` is `real` when systemd
 * reported the event, and `virtual` when a new subscription caused it, or a node that went
 * online or offline.
 */
export const Monitor = defineInterface("org.eclipse.bluechi.Monitor", {
  methods: {
    /**
     * Follows a unit on a node; `*` for either means all. Neither has to exist or be online
     * yet.
     */
    Subscribe: method<[node: string, unit: string], [id: number]>("node:s unit:s", "id:u", {
      viewerAllowed: true,
    }),
    /** Follows several units under one id. */
    SubscribeList: method<[node: string, units: string[]], [id: number]>(
      "node:s units:as",
      "id:u",
      { viewerAllowed: true },
    ),
    /** Ends a subscription. */
    Unsubscribe: method<[id: number], []>("id:u", "", { viewerAllowed: true }),
    /** Sends this monitor's signals also to the connection with this unique name. */
    AddPeer: method<[name: string], [id: number]>("name:s", "id:u", { viewerAllowed: true }),
    /** Removes a peer, and sends it the reason. */
    RemovePeer: method<[id: number, reason: string], []>("id:u reason:s", "", {
      viewerAllowed: true,
    }),
    /** Ends the subscriptions, tells the peers, and removes the monitor. */
    Close: method<[], []>("", "", { viewerAllowed: true }),
  },
  signals: {
    /** The unit is loaded. Until a state follows, it is `inactive` and `dead`. */
    UnitNew: signal<[node: string, unit: string, reason: string]>("node:s unit:s reason:s"),
    /** The unit is no longer loaded, or its node went offline. */
    UnitRemoved: signal<[node: string, unit: string, reason: string]>("node:s unit:s reason:s"),
    /** The unit's state changed. The substate `agent-offline` means that its node went offline. */
    UnitStateChanged: signal<
      [node: string, unit: string, active_state: string, sub_state: string, reason: string]
    >("node:s unit:s active_state:s sub_state:s reason:s"),
    /** systemd announced these properties of the unit. */
    UnitPropertiesChanged: signal<
      [node: string, unit: string, interface_name: string, props: Map<string, Variant>]
    >("node:s unit:s interface:s props:a{sv}"),
    /** The receiver is no longer a peer of this monitor. */
    PeerRemoved: signal<[reason: string]>("reason:s"),
  },
  properties: {},
});

/**
 * One configured node, at `/org/eclipse/bluechi/node/` and its escaped name. Methods act on
 * the node's systemd, whose errors are returned unchanged. While the node is offline,
 * methods fail with `org.eclipse.bluechi.Offline`.
 */
export const Node = defineInterface("org.eclipse.bluechi.Node", {
  methods: {
    /**
     * Queues a job that starts the unit. `mode` is any of systemd's job modes, such as
     * `replace` or `fail`.
     */
    StartUnit: method<[name: string, mode: string], [job: string]>("name:s mode:s", "job:o"),
    /**
     * Queues a job that stops the unit. `mode` is any of systemd's job modes, such as `replace`
     * or `fail`.
     */
    StopUnit: method<[name: string, mode: string], [job: string]>("name:s mode:s", "job:o"),
    /**
     * Queues a job that stops the unit and starts it again. `mode` is any of systemd's job
     * modes, such as `replace` or `fail`.
     */
    RestartUnit: method<[name: string, mode: string], [job: string]>("name:s mode:s", "job:o"),
    /**
     * Queues a job that makes the unit reload its configuration. `mode` is any of systemd's job
     * modes, such as `replace` or `fail`.
     */
    ReloadUnit: method<[name: string, mode: string], [job: string]>("name:s mode:s", "job:o"),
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
    >("name:s interface:s", "props:a{sv}", { viewerAllowed: true }),
    /** Reads one property of a unit. */
    GetUnitProperty: method<
      [name: string, interface_name: string, property: string],
      [value: Variant]
    >("name:s interface:s property:s", "value:v", { viewerAllowed: true }),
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
    >("", "units:a(ssssssouso)", { viewerAllowed: true }),
    /** Lists each unit file's path and whether it is enabled. */
    ListUnitFiles: method<[], [unitfiles: [string, string][]]>("", "unitfiles:a(ss)", {
      viewerAllowed: true,
    }),
    /** Tells whether a unit file is enabled, in the words of `systemctl is-enabled`. */
    GetUnitFileState: method<[file: string], [state: string]>("file:s", "state:s", {
      viewerAllowed: true,
    }),
    /** Names the target that the node boots into. */
    GetDefaultTarget: method<[], [defaulttarget: string]>("", "defaulttarget:s", {
      viewerAllowed: true,
    }),
    /** Chooses the target that the node boots into, and lists the links changed. */
    SetDefaultTarget: method<
      [defaulttarget: string, force: boolean],
      [out: [string, string, string][]]
    >("defaulttarget:s force:b", "out:a(sss)"),
    /** Sets the agent's log level: `DEBUG`, `INFO`, `WARN` or `ERROR`. */
    SetLogLevel: method<[level: string], []>("level:s", ""),
  },
  signals: {},
  properties: {
    /** The node's name. */
    Name: property<string>("s", "const"),
    /** `online` or `offline`. */
    Status: property<string>("s", "emits"),
    /** The agent's address as the listener sees it; empty when offline or on a Unix socket. */
    PeerIp: property<string>("s", "explicit"),
    /**
     * When the agent last registered or sent a heartbeat, in microseconds since 1970; 0 for
     * never.
     */
    LastSeenTimestamp: property<bigint>("t", "explicit"),
    /** The same moment on the monotonic clock. */
    LastSeenTimestampMonotonic: property<bigint>("t", "explicit"),
  },
});

/**
 * Additions to Node, on the same objects. They fail with `NotSupported` on a node that runs
 * the agent of BlueChi 1.2.2.
 */
export const Units = defineInterface("org.eclipse.bluechi.Units", {
  methods: {
    /**
     * Queues a job that restarts the unit if it is running. `mode` is any of systemd's job
     * modes, such as `replace` or `fail`.
     */
    TryRestartUnit: method<[name: string, mode: string], [job: string]>("name:s mode:s", "job:o"),
    /**
     * Queues a job that reloads the unit, or restarts it if it cannot reload. `mode` is any of
     * systemd's job modes, such as `replace` or `fail`.
     */
    ReloadOrRestartUnit: method<[name: string, mode: string], [job: string]>(
      "name:s mode:s",
      "job:o",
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
