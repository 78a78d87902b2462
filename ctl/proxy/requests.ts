import { explainErrors } from "../../shared/api/client/explain_errors.ts";
import { getNameOwner, watchNameOwner } from "../../shared/api/client/name_owner.ts";
import { connectWithOwnStack } from "../../shared/api/client/own_stack.ts";
import { createProxy, type ObjectProxy } from "../../shared/api/client/proxy.ts";
import { Agent } from "../../shared/api/contract.generated.ts";
import { ACTIVATION_FAILED_ERROR, AGENT_NAME, ROOT_PATH } from "../../shared/api/names.ts";
import { Backoff } from "../../shared/async/backoff.ts";
import type { Bus } from "../../shared/dbus/bus.ts";
import { callDeadline } from "../../shared/dbus/call_deadline.ts";
import { ClosedError, ErrorName, hasErrorName } from "../../shared/dbus/errors.ts";
import { messageOf, UserError } from "../../shared/text/errors.ts";
import { printable } from "../../shared/text/printable.ts";
import { awaitBus, throwIfPermanent } from "../cli/connect.ts";

export interface ProxyRequest {
  /** The local unit that stands in for the remote one. */
  service: string;
  node: string;
  unit: string;
}

const AGENT_GONE = [ErrorName.ServiceUnknown, ErrorName.NameHasNoOwner, ErrorName.NoReply];

/** A wait shorter than this, as in an ordinary boot or restart, is not logged. */
const QUIET_WAIT_MS = 3000;
const FIRST_RETRY_MS = 50;
const MAX_RETRY_MS = 5000;
const RELEASE_TIMEOUT_MS = 5000;

/**
 * Returns once the remote unit is active. Outlasts a late, crashed or restarted agent or bus, since
 * failing for their sake would take the user's service down.
 *
 * @throws {UserError} If the unit cannot be started.
 */
export async function holdUnit(whichBus: string, request: ProxyRequest): Promise<void> {
  const { service, node, unit } = request;
  const backoff = new Backoff(FIRST_RETRY_MS, MAX_RETRY_MS);
  let bus: Bus | undefined;
  let reported = "";
  for (let asked = false;;) {
    try {
      bus ??= await sayIfSlow("the bus", awaitBus(whichBus));
      await sayIfSlow("bluechi-agent to start on this node", awaitAgent(bus));
      const agent = agentOn(bus);
      const create = (): Promise<void> =>
        agent.CreateProxy(service, node, unit, { timeout: Infinity });
      const isRepeat = asked;
      asked = true;
      return await create().catch(async (error: unknown) => {
        // An agent that outlived the bus may still hold our first call, which it cannot answer.
        if (!isRepeat || !hasErrorName(error, ErrorName.AddressInUse)) throw error;
        await agent.RemoveProxy(service, node, unit);
        await create();
      });
    } catch (error) {
      if (error instanceof UserError) throw error;
      if (!hasErrorName(error, ...AGENT_GONE)) throw new UserError(whyNotHeld(request, error));
      if (error instanceof ClosedError) bus = undefined;
      if (backoff.isRepeating && error.message !== reported) {
        reported = error.message;
        console.error(`bluechi-agent does not answer, trying again: ${printable(reported)}`);
      }
    }
    await backoff.wait();
  }
}

/**
 * Lets go of the remote unit. An agent that is gone holds nothing, and one that is stuck finds the
 * call when it wakes, so neither fails the unit or holds up a shutdown.
 *
 * @throws {UserError} If the agent or the bus refuses.
 */
export async function releaseUnit(whichBus: string, request: ProxyRequest): Promise<void> {
  const { service, node, unit } = request;
  // During a shutdown systemd may still hold the socket of a bus that it will not start again.
  const limit = { timeout: RELEASE_TIMEOUT_MS };
  const bus = await callDeadline(connectWithOwnStack(whichBus), limit).catch(throwIfPermanent);
  if (!bus) return;
  try {
    await agentOn(bus).RemoveProxy(service, node, unit, limit);
  } catch (error) {
    if (hasErrorName(error, ...AGENT_GONE)) return;
    if (!hasErrorName(error, ErrorName.Timeout)) {
      throw new UserError(`Failed to call RemoveProxy: ${messageOf(error)}`);
    }
    console.error("bluechi-agent does not answer; it will let go of the unit when it does");
  }
}

function agentOn(bus: Bus): ObjectProxy<typeof Agent> {
  return createProxy(explainErrors(bus), { destination: AGENT_NAME, path: ROOT_PATH }, Agent);
}

/** @throws {ClosedError} If the bus goes first. */
async function awaitAgent(bus: Bus): Promise<void> {
  const { promise, resolve, reject } = Promise.withResolvers<void>();
  using _watch = await watchNameOwner(bus, AGENT_NAME, (owner) => owner && resolve());
  if (await getNameOwner(bus, AGENT_NAME)) return;
  bus.closed.then((cause) => reject(new ClosedError({ cause })));
  await promise;
}

function sayIfSlow<T>(what: string, work: Promise<T>): Promise<T> {
  const timer = setTimeout(() => console.error(`Waiting for ${what}`), QUIET_WAIT_MS);
  return work.finally(() => clearTimeout(timer));
}

function whyNotHeld({ service, node }: ProxyRequest, error: unknown): string {
  return hasErrorName(error, ACTIVATION_FAILED_ERROR)
    ? `Failed to activate ${service} (on ${node}): ${error.message}`
    : `Failed to call CreateProxy: ${messageOf(error)}`;
}
