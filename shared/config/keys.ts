// Every configuration key. Reading, checking, suggestions and `--check` all work from this table.
import { LOG_LEVELS, LOG_TARGETS } from "../log/mod.ts";
import {
  absolutePath,
  addresses,
  amount,
  anyText,
  boolean,
  groupNames,
  host,
  hosts,
  integer,
  milliseconds,
  nodeNames,
  oneOf,
  strictBoolean,
  unitGlobs,
  type ValueType,
} from "./values.ts";

export interface Key<T> {
  type: ValueType<T>;
  default: T;
  /** What Hirte, and BlueChi up to 0.6, called it. */
  formerly?: string;
}

export type KeyTable = Record<string, Key<unknown>>;

/** The value of each key of a table. */
export type Values<Table extends KeyTable> = { [Name in keyof Table]: Table[Name]["default"] };

function key<T>(type: ValueType<T>, fallback: NoInfer<T>, formerly?: string): Key<T> {
  return { type, default: fallback, formerly };
}

function optional<T>(type: ValueType<T>, formerly?: string): Key<T | undefined> {
  return { type, default: undefined, formerly };
}

/** The limits of `MeteredHeartbeatInterval`, in milliseconds. */
export const METERED_INTERVAL = { least: 100, most: 3_600_000 };

export const COMMON_KEYS = {
  ControllerPort: key(integer("port", 0, 65535), 842, "ManagerPort"),
  LogLevel: key(oneOf(LOG_LEVELS, "INFO"), "INFO"),
  LogTarget: key(oneOf(LOG_TARGETS, "journald"), "journald"),
  LogIsQuiet: key(boolean, false),
  IPReceiveErrors: key(boolean, true),
  TCPKeepAliveTime: key(integer("keepalive time", 0, 32767), 1),
  TCPKeepAliveInterval: key(integer("keepalive interval", 0, 32767), 1),
  TCPKeepAliveCount: key(integer("keepalive count", 0, 127), 6),
  DependencyHoldTime: key(milliseconds("dependency hold time"), 60_000),
  TLSCertFile: optional(absolutePath),
  TLSKeyFile: optional(absolutePath),
  TLSCAFile: optional(absolutePath),
};

export const CONTROLLER_KEYS = {
  AllowedNodeNames: key(nodeNames, []),
  UseTCP: key(boolean, true),
  UseUDS: key(boolean, true),
  ListenAddress: optional(host),
  HeartbeatInterval: key(milliseconds("heartbeat interval"), 0),
  NodeHeartbeatThreshold: key(milliseconds("heartbeat threshold"), 6000),
  BroadcastManagerSignals: key(boolean, false),
  ...COMMON_KEYS,
  TLSPort: optional(integer("port", 1, 65535)),
  UseAuthority: key(boolean, false),
};

export const NODE_KEYS = {
  Allowed: key(boolean, false),
  AllowDependenciesOn: key(nodeNames, []),
  Groups: key(groupNames, []),
  RequiredSelinuxContext: optional(anyText),
  RequireTLS: key(strictBoolean, false),
  CertificateGeneration: key(integer("generation", 0, 2 ** 40 - 1), 0),
};

export const AGENT_KEYS = {
  NodeName: optional(anyText),
  ControllerHost: key(hosts, ["127.0.0.1"], "ManagerHost"),
  ControllerAddress: optional(addresses, "ManagerAddress"),
  HeartbeatInterval: key(milliseconds("heartbeat interval"), 2000),
  ControllerHeartbeatThreshold: optional(milliseconds("heartbeat threshold")),
  ConnectionRetryCountUntilQuiet: key(amount("retry count", "attempts"), 10),
  Metered: key(boolean, false),
  MeteredHeartbeatInterval: key(
    integer("heartbeat interval", METERED_INTERVAL.least, METERED_INTERVAL.most),
    90_000,
  ),
  RemoteCommands: key(strictBoolean, true),
  ManagedUnits: optional(unitGlobs),
  ...COMMON_KEYS,
  TLSServerName: optional(anyText),
};

/** Each table under the header that messages show for it. */
export const SECTIONS: Record<string, KeyTable> = {
  "[bluechi-controller]": CONTROLLER_KEYS,
  "[bluechi-agent]": AGENT_KEYS,
  "[node NAME]": NODE_KEYS,
};

const bySpelling = new Map<string, Key<unknown> & { name: string }>();
for (const [name, entry] of Object.values(SECTIONS).flatMap((table) => Object.entries(table))) {
  for (const spelling of [name, entry.formerly ?? name]) {
    bySpelling.set(spelling.toLowerCase(), { ...entry, name });
  }
}

/** The key of any section that is, or once was, spelt so, in any letter case. */
export function findKey(spelling: string): (Key<unknown> & { name: string }) | undefined {
  return bySpelling.get(spelling.toLowerCase());
}
