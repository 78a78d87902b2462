// Each bus keeps its own kind of statistics, and shows them to root.
import type { Connection } from "../dbus/connection/connection.ts";
import { defineInterface, method } from "../dbus/interface.ts";
import { BUS_DRIVER } from "../dbus/standard.ts";
import type { Variant } from "../dbus/values.ts";

type Statistics = [stats: Map<string, Variant>];
type BrokerPeer = [name: string, credentials: unknown, counters: Map<string, number>];

const { GetConnectionStats, GetStats } = defineInterface("org.freedesktop.DBus.Debug.Stats", {
  methods: {
    GetConnectionStats: method<[name: string], Statistics>("name:s", "stats:a{sv}"),
    GetStats: method<[], Statistics>("", "stats:a{sv}"),
  },
  signals: {},
  properties: {},
}).methods;

// An eighth of what each bus bears by default. dbus-broker also counts a kilobyte for each message.
const DAEMON_ALLOWANCE = 16 * 1024 * 1024;
const BROKER_ALLOWANCE = 64 * 1024 * 1024;

/** In bytes, on either bus. */
export const SMALLEST_ALLOWANCE = DAEMON_ALLOWANCE;

async function askDaemon(bus: Connection, name: string): Promise<number> {
  const [stats] = await bus.call(BUS_DRIVER, GetConnectionStats, [name]);
  return Number(stats.get("OutgoingBytes")?.value ?? 0) / DAEMON_ALLOWANCE;
}

async function askBroker(bus: Connection, name: string): Promise<number> {
  const [stats] = await bus.call(BUS_DRIVER, GetStats, []);
  const peers = stats.get("org.bus1.DBus.Debug.Stats.PeerAccounting")?.value as BrokerPeer[];
  return (peers?.find(([peer]) => peer === name)?.[2].get("OutgoingBytes") ?? 0) / BROKER_ALLOWANCE;
}

/**
 * What a client has left unread in the bus, where 1 is all that it should be allowed. It is 0 if the
 * client has left, or the bus will not say.
 */
export function clientLag(bus: Connection, name: string): Promise<number> {
  return askDaemon(bus, name).catch(() => askBroker(bus, name)).catch(() => 0);
}
