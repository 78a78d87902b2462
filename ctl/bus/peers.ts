// The commands that tell who is on the bus: list and status.
import { ErrorName, hasErrorName } from "../../shared/dbus/errors.ts";
import { BUS_DRIVER, BusDriver } from "../../shared/dbus/standard.ts";
import { printable } from "../../shared/text/printable.ts";
import { print } from "../terminal/output.ts";
import { alignColumns } from "../terminal/table.ts";
import { type BusClient, checked } from "./bus_client.ts";
import { formatJson, objectOf } from "./format/json.ts";
import { Directory } from "./interfaces.ts";
import { describeOwner, type Owner } from "./owner.ts";

/** The kernel cuts a process's name here. */
const MAX_PROCESS_NAME = 15;

function rowOf(name: string, owner: Owner): Record<string, string | number | null> {
  const program = owner.commandLine?.split(" ")[0].split("/").at(-1);
  return {
    name,
    pid: owner.pid ?? null,
    process: program?.slice(0, MAX_PROCESS_NAME) ?? null,
    user: owner.user ?? null,
    connection: owner.uniqueName ?? null,
    unit: owner.unit ?? null,
    session: /^session-(\w+)\.scope$/.exec(owner.unit ?? "")?.[1] ?? null,
    description: null,
  };
}

export async function list(client: BusClient): Promise<void> {
  const [unique, acquired, activatable] = ["unique", "acquired", "activatable"].map((name) =>
    client.options.has(name)
  );
  const all = !unique && !acquired && !activatable;
  const owners = new Map<string, Owner>();
  if (all || activatable) {
    const [names] = await client.call(BUS_DRIVER, Directory.ListActivatableNames);
    for (const name of names) owners.set(name, { uniqueName: "(activatable)" });
  }
  for (const name of (await client.call(BUS_DRIVER, Directory.ListNames))[0]) {
    if (!all && !(name.startsWith(":") ? unique : acquired)) continue;
    try {
      owners.set(name, await describeOwner(client, name));
    } catch (error) {
      if (!hasErrorName(error, ErrorName.NameHasNoOwner)) throw error;
    }
  }
  const rows = [...owners].sort(([a], [b]) => a < b ? -1 : 1).map((entry) => rowOf(...entry));
  if (client.json) return print(formatJson(rows.map(objectOf), client.json));
  const titles = Object.keys(rowOf("", {})).map((key) => key.toUpperCase());
  const cells = rows.map((row) => Object.values(row).map((cell) => String(cell ?? "-")));
  print(
    alignColumns(client.options.has("no-legend") ? cells : [titles, ...cells], { rightAligned: 1 }),
  );
}

export async function status(client: BusClient, [service]: string[]): Promise<void> {
  const owner = await describeOwner(client, checked("service", service ?? BUS_DRIVER.destination));
  const bus = service === undefined
    ? {
      BusAddress: client.address,
      BusID: (await client.call(BUS_DRIVER, BusDriver.methods.GetId))[0],
    }
    : {};
  const fields = Object.entries({
    ...bus,
    PID: owner.pid,
    UID: owner.uid,
    User: owner.user,
    GIDs: owner.groups?.join(" "),
    CommandLine: owner.commandLine,
    CGroup: owner.cgroup,
    Unit: owner.unit,
    UniqueName: owner.uniqueName,
  });
  print(fields.map(([key, value]) => printable(`${key}=${value ?? "n/a"}`)));
}
