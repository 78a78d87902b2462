import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { deadline, ignoreTimeout } from "../../../shared/async/deadline.ts";
import { messageOf, UserError } from "../../../shared/text/errors.ts";
import { describeCrash, hasFailed } from "../../diagnosis/trouble.ts";
import { readUnitDetails } from "../../diagnosis/unit_details.ts";
import { ACTIVE_STATES, readUnitState } from "../../units/unit_state.ts";
import type { SubcommandContext } from "../context.ts";
import { durationOption } from "../options.ts";
import { type StatePair, UnitWatcher } from "../units/unit_watcher.ts";
import type { Check } from "./job_runner.ts";

const DEFAULT_SETTLE_MS = 500;

/**
 * The test that a unit must pass before a roll goes on. The job of a simple service is done as soon
 * as the process exists, so one that crashes on start-up is briefly active: it has to stay so.
 * A node that is cut off reports no change either, so in the end it must answer.
 */
export function staysActive({ client, subcommand, options }: SubcommandContext): Check {
  const settle = durationOption(options, "settle") ?? DEFAULT_SETTLE_MS;
  const timeout = durationOption(options, "timeout");
  const watcher = new UnitWatcher(client);
  const isActive = ({ active }: StatePair): boolean => ACTIVE_STATES.includes(active);
  const hasArrived = ({ active, sub }: StatePair): boolean =>
    active !== "activating" || sub.startsWith("auto-restart");

  const check = async (node: NodeClient, unit: string, wasStopped: boolean): Promise<void> => {
    const reached = await deadline(watcher.until(node, unit, hasArrived), {
      timeout,
      timeoutError: () =>
        new UserError(`${unit} is not active after --timeout ${options.get("timeout")}`),
    });
    const fell = async ({ active, sub }: StatePair): Promise<UserError> => {
      const details = await readUnitDetails(node, unit).catch(() => undefined);
      const hasCrashed = active === "failed" || sub.includes("auto-restart");
      const how = details && hasFailed(details)
        ? describeCrash(details)
        : hasCrashed
        ? "it crashed and was restarted"
        : `it is ${active} (${sub})`;
      return new UserError(`${unit} did not stay active: ${how}`);
    };
    // A one-shot service has done its work by now, and try-restart leaves a stopped unit alone.
    const mayRest = reached.active === "inactive" &&
      (wasStopped || (await node.unitProperties(unit)).Type === "oneshot");
    const isWell = (state: StatePair): boolean =>
      mayRest ? state.active !== "failed" : isActive(state);
    if (!isWell(reached)) throw await fell(reached);

    const fall = await deadline(watcher.until(node, unit, (state) => !isWell(state)), {
      timeout: settle,
    }).catch(ignoreTimeout);
    const last = fall ?? await readUnitState(node, unit).catch((error) => {
      throw new UserError(`whether ${unit} has stayed active is unknown: ${messageOf(error)}`);
    });
    if (!isWell(last)) throw await fell(last);
  };

  return async (node, unit) => {
    const wasStopped = subcommand === "try-restart" &&
      (await readUnitState(node, unit)).active === "inactive";
    return () => check(node, unit, wasStopped);
  };
}
