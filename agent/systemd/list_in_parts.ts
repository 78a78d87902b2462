// systemd refuses ListUnits as a whole if one unit's description is not UTF-8, as for a mount at a
// path in another encoding. This lists the units in parts, to find such a unit and go around it.
import { SystemdManager, SystemdUnit } from "../../shared/api/systemd.generated.ts";
import { ErrorName, hasErrorName } from "../../shared/dbus/errors.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import { unescapePathElement } from "../../shared/dbus/names.ts";
import { Introspectable, Properties } from "../../shared/dbus/standard.ts";
import { RateLimitedLog } from "../../shared/log/rate_limit.ts";
import { MANAGER, type Systemd, unitObject } from "./systemd.ts";

const { ListUnitsByNames } = SystemdManager.methods;
const { LoadState, ActiveState, SubState } = SystemdUnit.properties;

export type UnitRow = typeof ListUnitsByNames extends Method<[string[]], [(infer Row)[]]> ? Row
  : never;

/** Each method is called while systemd's reply is dispatched, so in order with its signals. */
export interface ListingListener {
  named?(names: string[]): void;
  listed(rows: UnitRow[]): void;
}

const warnings = new RateLimitedLog(10, 60 * 60_000);

/** Whether this failure of ListUnits is one that listing in parts gets around. */
export function isUnlistable(reply: unknown): boolean {
  return hasErrorName(reply, ErrorName.InvalidArgs);
}

/** @throws {DBusError} */
export async function listInParts(systemd: Systemd, listener: ListingListener): Promise<void> {
  const allUnits = { ...MANAGER, path: `${MANAGER.path}/unit` };
  const names = await systemd.ask(allUnits, Introspectable.methods.Introspect, [], ([xml]) => {
    const names = [...xml.matchAll(/<node name="(\w+)"/g)].map(([, it]) => unescapePathElement(it));
    listener.named?.(names);
    return names;
  });
  await listNamed(systemd, names, listener);
}

async function listNamed(
  systemd: Systemd,
  names: string[],
  listener: ListingListener,
): Promise<void> {
  try {
    await systemd.ask(MANAGER, ListUnitsByNames, [names], ([rows]) => listener.listed(rows));
  } catch (error) {
    if (!isUnlistable(error)) throw error;
    if (names.length <= 1) return await listWithoutDescription(systemd, names[0], listener);
    const half = names.length >> 1;
    await listNamed(systemd, names.slice(0, half), listener);
    await listNamed(systemd, names.slice(half), listener);
  }
}

async function listWithoutDescription(
  systemd: Systemd,
  name: string,
  listener: ListingListener,
): Promise<void> {
  warnings.warnOnce(
    `systemd cannot list ${name}, whose description is not UTF-8. It is listed without one`,
  );
  const unit = unitObject(name);
  const [load, active, sub] = await Promise.all([LoadState, ActiveState, SubState].map((it) => {
    const args: [string, string] = [it.interface, it.name];
    return systemd.ask(unit, Properties.methods.Get, args, ([{ value }]) => String(value));
  }));
  listener.listed([[name, "", load, active, sub, "", unit.path, 0, "", "/"]]);
}
