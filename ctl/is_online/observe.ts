import { explainErrors } from "../../shared/api/client/explain_errors.ts";
import { watchNameOwner } from "../../shared/api/client/name_owner.ts";
import { getProperty, watchProperty } from "../../shared/api/client/proxy.ts";
import { Agent, Controller, Node } from "../../shared/api/contract.generated.ts";
import { AGENT_NAME, CONTROLLER_NAME, nodePath, ROOT_PATH } from "../../shared/api/names.ts";
import { Backoff } from "../../shared/async/backoff.ts";
import { delay } from "../../shared/async/delay.ts";
import type { Bus, Target } from "../../shared/dbus/bus.ts";
import { ClosedError, ErrorName, hasErrorName } from "../../shared/dbus/errors.ts";
import type { Property } from "../../shared/dbus/interface.ts";
import { messageOf } from "../../shared/text/errors.ts";
import { awaitBus, describeBusFailure } from "../cli/connect.ts";
import type { OnlineCheck } from "./online_check.ts";

/** Something that is online while one property has one value. */
export interface Subject {
  target: Required<Target>;
  status: Property<string>;
  onlineValue: string;
  /** What to print if the daemon says that it is offline, and if the daemon says nothing. */
  whenOffline: string;
  whenUnknown: string;
}

export const agentSubject: Subject = {
  target: { destination: AGENT_NAME, path: ROOT_PATH },
  status: Agent.properties.Status,
  onlineValue: "online",
  whenOffline: "The agent is offline: it is not registered with a controller",
  whenUnknown: "The agent is offline: it does not run on this machine, or does not answer",
};

export const systemSubject: Subject = {
  target: { destination: CONTROLLER_NAME, path: ROOT_PATH },
  status: Controller.properties.Status,
  onlineValue: "up",
  whenOffline: "The fleet is offline in part or in whole: 'bluechi ctl status' lists the nodes",
  whenUnknown: "The fleet is offline, as far as can be told: no controller answers on this machine",
};

export function nodeSubject(name: string): Subject {
  return {
    target: { destination: CONTROLLER_NAME, path: nodePath(name) },
    status: Node.properties.Status,
    onlineValue: "online",
    whenOffline: `Node '${name}' is offline`,
    whenUnknown: `Node '${name}' is offline, as far as can be told: no controller reports on it`,
  };
}

/** A daemon that cannot read out one value in this time is as good as offline. */
const READ_TIMEOUT_MS = 5000;

/**
 * Tells `check` all that happens to `subject`, across restarts of its daemon and of the bus.
 *
 * @throws {UserError} If the bus is out of reach for good.
 */
export async function observe(
  whichBus: string,
  subject: Subject,
  check: OnlineCheck,
): Promise<never> {
  const backoff = new Backoff(10, 500);
  while (true) {
    const bus = await awaitBus(whichBus, (error) => check.sawNothing(describeBusFailure(error)));
    await follow(explainErrors(bus), subject, check).catch((error: unknown) => {
      if (!(error instanceof ClosedError)) throw error;
    });
    await bus.closed;
    check.sawNothing("Lost the connection to the bus");
    await backoff.wait();
  }
}

async function follow(bus: Bus, subject: Subject, check: OnlineCheck): Promise<void> {
  const { target, status, onlineValue } = subject;
  // A signal that arrives after a reply can be handled before it. So a reply is ignored if any
  // signal came while it was pending.
  let signals = 0;
  const read = async (): Promise<void> => {
    const before = signals;
    try {
      const value = await getProperty(bus, target, status, { timeout: READ_TIMEOUT_MS });
      if (signals === before) check.sawStatus(value === onlineValue);
    } catch (error) {
      if (signals !== before) return;
      check.sawNothing(troubleOf(error));
      // A frozen daemon that resumes in the same state sends no signal, so ask again.
      if (hasErrorName(error, ErrorName.Timeout)) await read();
    }
  };

  // Subscribe first, or a change just after the read would be missed.
  await Promise.all([
    watchProperty(bus, target, status, (value) => {
      signals++;
      check.sawStatus(value === onlineValue);
    }),
    watchNameOwner(bus, target.destination, (owner, previous) => {
      signals++;
      if (previous) check.sawNothing();
      if (owner) read();
    }),
    subject === agentSubject &&
    watchProperty(bus, target, Agent.properties.ControllerAddress, () => check.sawSwitch()),
  ]);
  // A daemon that has frozen signals no change either.
  const gone = new AbortController();
  bus.closed.then(() => gone.abort());
  while (!gone.signal.aborted) await read().then(() => delay(READ_TIMEOUT_MS, gone.signal));
}

function troubleOf(error: unknown): string | undefined {
  if (hasErrorName(error, ErrorName.ServiceUnknown, ErrorName.NameHasNoOwner)) return undefined;
  const cause = hasErrorName(error, ErrorName.UnknownObject)
    ? "Invalid request descriptor (the controller knows no such node)"
    : messageOf(error);
  return `Failed to get property: ${cause}`;
}
