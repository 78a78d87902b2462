// The commands that tell who is on the bus: list and status.
import { ErrorName, hasErrorName } from "../../shared/dbus/errors.ts";
import { BUS_DRIVER } from "../../shared/dbus/standard.ts";
import { printable } from "../../shared/text/printable.ts";
import { print } from "../terminal/output.ts";
import { formatColumns } from "./format/columns.ts";
import { formatJson, objectOf } from "./format/json.ts";
import { Directory } from "./interfaces.ts";
import { describeOwner, type Owner } from "./owner.ts";
import { checked, type Session } from "./bus_client.ts";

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

export async function list(session: Session): Promise<void> {
  const { unique, acquired, activatable, legend } = session.flags;
  const all = !unique && !acquired && !activatable;
  const owners = new Map<string, Owner>();
  if (all || activatable) {
    const [names] = await session.call(BUS_DRIVER, Directory.ListActivatableNames);
    for (const name of names) owners.set(name, { uniqueName: "(activatable)" });
  }
  for (const name of (await session.call(BUS_DRIVER, Directory.ListNames))[0]) {
    if (!all && !(name.startsWith(":") ? unique : acquired)) continue;
    try {
      owners.set(name, await describeOwner(session, name));
    } catch (error) {
      if (!hasErrorName(error, ErrorName.NameHasNoOwner)) throw error;
    }
  }
  const rows = [...owners].sort(([a], [b]) => a < b ? -1 : 1).map((entry) => rowOf(...entry));
  if (session.json) return print(formatJson(rows.map(objectOf), session.json));
  const titles = Object.keys(rowOf("", {})).map((key) => key.toUpperCase());
  const cells = rows.map((row) => Object.values(row).map((cell) => String(cell ?? "-")));
  print(formatColumns(legend ? [titles, ...cells] : cells, { rightAligned: 1 }));
}

export async function status(session: Session, [service]: string[]): Promise<void> {
  const owner = await describeOwner(session, checked("service", service ?? BUS_DRIVER.destination));
  const bus = service === undefined
    ? { BusAddress: session.address, BusID: (await session.call(BUS_DRIVER, Directory.GetId))[0] }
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
