// The one light client of every benchmark. It decodes no reply that it does not need.
import { Controller } from "../../shared/api/contract.generated.ts";
import { CONTROLLER_NAME, nodePath, ROOT_PATH } from "../../shared/api/names.ts";
import { delay } from "../../shared/async/delay.ts";
import type { Target } from "../../shared/dbus/bus.ts";
import { DBusError } from "../../shared/dbus/errors.ts";
import type { Method, Signal } from "../../shared/dbus/interface.ts";
import type { MessageBus } from "../../shared/dbus/message_bus.ts";
import { Properties } from "../../shared/dbus/standard.ts";

export const CONTROLLER: Target = { destination: CONTROLLER_NAME, path: ROOT_PATH };
export const SYSTEMD: Target = {
  destination: "org.freedesktop.systemd1",
  path: "/org/freedesktop/systemd1",
};

export function nodeObject(name: string): Target {
  return { destination: CONTROLLER_NAME, path: nodePath(name) };
}

export function ask(bus: MessageBus, target: Target, method: Method, args: unknown[] = []) {
  return new Promise<void>((resolve, reject) => {
    bus.connection.request(target, method, args, (reply) => {
      if (reply instanceof DBusError) reject(reply);
      else resolve();
    });
  });
}

/** Runs jobs through to their `JobRemoved`, which must say `done`. */
export async function jobRunner(bus: MessageBus, sender: string, jobRemoved: Signal) {
  const jobs = new Map<unknown, PromiseWithResolvers<unknown>>();
  const jobAt = (path: unknown) => {
    if (!jobs.has(path)) jobs.set(path, Promise.withResolvers());
    return jobs.get(path)!;
  };
  await bus.listen({ sender }, jobRemoved, (args) => jobAt(args[1]).resolve(args.at(-1)));
  return async (target: Target, method: Method, unit: string) => {
    const [path] = await bus.call(target, method, [unit, "replace"]);
    const result = await jobAt(path).promise;
    jobs.delete(path);
    if (result !== "done") throw new Error(`A job on ${unit} ended as ${result}`);
  };
}

/** The controller's `Status`, or undefined while it does not answer. */
export function fleetStatus(bus: MessageBus): Promise<unknown> {
  return bus.call(CONTROLLER, Properties.methods.Get, [Controller.name, "Status"])
    .then(([{ value }]) => value, () => undefined);
}

/** Polls at a pace that a measurement can bear. */
export async function until(what: string, probe: () => Promise<boolean>, pauseMs = 1) {
  const deadline = performance.now() + 120_000;
  while (!await probe()) {
    if (performance.now() > deadline) throw new Error(`Timed out waiting for ${what}`);
    await delay(pauseMs);
  }
}
