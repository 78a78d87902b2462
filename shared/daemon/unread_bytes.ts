// Each bus keeps its own kind of statistics, and shows them to root.
import type { Connection } from "../dbus/connection.ts";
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

async function askDaemon(bus: Connection, name: string): Promise<number | undefined> {
  const [stats] = await bus.call(BUS_DRIVER, GetConnectionStats, [name]);
  return stats.get("OutgoingBytes")?.value as number | undefined;
}

async function askBroker(bus: Connection, name: string): Promise<number | undefined> {
  const [stats] = await bus.call(BUS_DRIVER, GetStats, []);
  const peers = stats.get("org.bus1.DBus.Debug.Stats.PeerAccounting")?.value as BrokerPeer[];
  return peers?.find(([peer]) => peer === name)?.[2].get("OutgoingBytes");
}

/** How much the bus holds that a client has not read. 0 if it has left, or the bus will not say. */
export async function unreadBytes(bus: Connection, name: string): Promise<number> {
  return await askDaemon(bus, name).catch(() => askBroker(bus, name)).catch(() => 0) ?? 0;
}
