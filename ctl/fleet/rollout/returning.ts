// Waiting for a node that goes away because it was asked to.
import type { JobType, NodeClient } from "../../../shared/api/client/node_client.ts";
import { despiteOutage, isUnanswered } from "../../../shared/api/client/outage.ts";
import { deadline, type DeadlineOptions } from "../../../shared/async/deadline.ts";
import { poll } from "../../../shared/async/poll.ts";
import { callDeadline } from "../../../shared/dbus/call_deadline.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { readUnitState, UNIT_INTERFACE } from "../../units/unit_state.ts";

const POLL_MS = 200;
/** A call to a node that is going down may never be answered. */
const PROBE_TIMEOUT_MS = 3000;
const RETURN_TIMEOUT_MS = 120_000;

/** The units whose restart takes the link away, and the job's result with it. */
export const DAEMON_UNITS = ["bluechi-agent.service", "bluechi-controller.service"];

/** The id that systemd gives each run of a unit. It is empty before the first. */
export async function invocationOf(node: NodeClient, unit: string): Promise<string> {
  const { value } = await node.api.GetUnitProperty(unit, UNIT_INTERFACE, "InvocationID");
  return (value as Uint8Array).toHex();
}

/** Asks until `probe` gives a value, while the node or the controller comes and goes. */
export async function pollThroughOutages<T>(
  probe: () => Promise<T | undefined>,
  limit: DeadlineOptions,
): Promise<T> {
  const ended = new AbortController();
  const { signal } = ended;
  const ask = (): Promise<T | undefined> =>
    despiteOutage(() => callDeadline(probe(), { timeout: PROBE_TIMEOUT_MS, signal }), { signal });
  const asking = poll(ask, { interval: POLL_MS, signal }) as Promise<T>;
  return await deadline(asking, limit).finally(() => ended.abort());
}

/**
 * Restarts one of `DAEMON_UNITS`, and waits until the node reports that it has restarted.
 * @returns The job's id, if that has come through, and its result.
 */
export async function restartDaemon(
  node: NodeClient,
  type: JobType,
  unit: string,
  timeout: number = RETURN_TIMEOUT_MS,
): Promise<{ job?: number; result: string }> {
  const before = await invocationOf(node, unit);
  let result: string | undefined;
  const job = await node.queueJob(type, unit).catch((error) => {
    if (!isUnanswered(error)) throw error;
  });
  // A job can also end with the link intact, as a reload does.
  job?.result().then((it) => result = /^cancelled due/.test(it) ? undefined : it, () => {});

  const timeoutError = (): Error =>
    new UserError(
      `the node has not returned ${Math.ceil(timeout / 1000)}s after the restart of ${unit}`,
    );
  return pollThroughOutages(async () => {
    const { active, hasJob } = await readUnitState(node, unit);
    if (hasJob || (result === undefined && await invocationOf(node, unit) === before)) return;
    return { job: job?.id, result: result ?? (active === "active" ? "done" : "failed") };
  }, { timeout, timeoutError });
}
