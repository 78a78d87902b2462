import type { Bus, CallOptions } from "../../dbus/bus.ts";
import { ErrorName, hasErrorName } from "../../dbus/errors.ts";
import { BUS_DRIVER, BusDriver } from "../../dbus/standard.ts";

/** The unique name of whoever owns `name`, if anyone does. */
export async function getNameOwner(
  bus: Bus,
  name: string,
  options?: CallOptions,
): Promise<string | undefined> {
  try {
    return (await bus.call(BUS_DRIVER, BusDriver.methods.GetNameOwner, [name], options))[0];
  } catch (error) {
    if (hasErrorName(error, ErrorName.NameHasNoOwner)) return undefined;
    throw error;
  }
}

/** Delivers each change of the owner of `name`; `undefined` stands for nobody. */
export function watchNameOwner(
  bus: Bus,
  name: string,
  handler: (owner: string | undefined, previous: string | undefined) => void,
): Promise<Disposable> {
  return bus.listen(
    { sender: BUS_DRIVER.destination, path: BUS_DRIVER.path, arg0: name },
    BusDriver.signals.NameOwnerChanged,
    ([, previous, owner]) => handler(owner || undefined, previous || undefined),
  );
}
