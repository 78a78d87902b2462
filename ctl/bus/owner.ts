import { getProperty } from "../../shared/api/client/proxy.ts";
import { DBusError } from "../../shared/dbus/errors.ts";
import { property } from "../../shared/dbus/interface.ts";
import { BUS_DRIVER, BusDriver } from "../../shared/dbus/standard.ts";
import type { BusClient } from "./bus_client.ts";
import { Processes, SYSTEMD } from "./interfaces.ts";

/** The process behind a name, as the bus and systemd know it: the binary may not read /proc. */
export interface Owner {
  uniqueName?: string;
  pid?: number;
  uid?: number;
  user?: string;
  groups?: number[];
  unit?: string;
  cgroup?: string;
  commandLine?: string;
}

const UNIT_ID = {
  ...property<string>("s", "const"),
  interface: "org.freedesktop.systemd1.Unit",
  name: "Id",
};

function userName(uid: number): string {
  try {
    const entries = Deno.readTextFileSync("/etc/passwd").split("\n").map((line) => line.split(":"));
    return entries.find((fields) => fields[2] === String(uid))?.[0] ?? String(uid);
  } catch {
    return String(uid);
  }
}

/** Empty if no systemd is on this bus, or it does not know the process. */
async function askSystemd(client: BusClient, pid: number): Promise<Owner> {
  const found: Owner = {};
  try {
    const [path] = await client.call(SYSTEMD, Processes.GetUnitByPID, pid);
    found.unit = await getProperty(client.bus, { ...SYSTEMD, path }, UNIT_ID, client);
    const [processes] = await client.call(SYSTEMD, Processes.GetUnitProcesses, found.unit);
    [found.cgroup, , found.commandLine] = processes.find(([, other]) => other === pid) ?? [];
  } catch (error) {
    if (!(error instanceof DBusError)) throw error;
  }
  return found;
}

/** @throws {DBusError} If nobody owns the name. */
export async function describeOwner(client: BusClient, name: string): Promise<Owner> {
  const { GetConnectionCredentials, GetNameOwner } = BusDriver.methods;
  const [owner] = await client.call(BUS_DRIVER, GetNameOwner, name);
  const [credentials] = await client.call(BUS_DRIVER, GetConnectionCredentials, owner);
  const pid = credentials.get("ProcessID")?.value as number | undefined;
  const uid = credentials.get("UnixUserID")?.value as number | undefined;
  return {
    uniqueName: owner.startsWith(":") ? owner : undefined,
    pid,
    uid,
    user: uid === undefined ? undefined : userName(uid),
    groups: credentials.get("UnixGroupIDs")?.value as number[] | undefined,
    // To systemd, process 0 means the caller.
    ...pid ? await askSystemd(client, pid) : {},
  };
}
