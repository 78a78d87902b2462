import { despiteOutage } from "../../../shared/api/client/outage.ts";
import { deadline } from "../../../shared/async/deadline.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import { paintState } from "../../terminal/style.ts";
import { COMMON_STATES, readUnitState, statesOption } from "../../units/unit_state.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { durationOption, TIMEOUT } from "../options.ts";
import { eachNode } from "../rollout/each_node.ts";
import type { NodeTask } from "../rollout/node_task.ts";
import { unitNames } from "../units/unit_names.ts";
import { type StatePair, UnitWatcher } from "../units/unit_watcher.ts";

function wait(context: SubcommandContext): Promise<number> {
  const { client, options } = context;
  const units = unitNames(context);
  const timeout = durationOption(options, "timeout");
  const wanted = statesOption(options);
  if (units.length === 0 && wanted.length > 0) {
    throw new UserError("--state needs units to wait for");
  }
  if (units.length === 0 && options.has("online")) {
    throw new UserError(
      "--online skips offline nodes, so it cannot be used to wait for nodes",
    );
  }
  if (wanted.length === 0) wanted.push("active");
  const goal = wanted.join(" or ");
  const watcher = new UnitWatcher(client);
  const end = performance.now() + (timeout ?? Infinity);

  /** Waits out an offline node where the user has said for how long, or waits for nothing else. */
  function patiently<T>(attempt: () => Promise<T>, timeoutError: () => Error): Promise<T> {
    const ended = new AbortController();
    const isPatient = options.has("timeout") || units.length === 0;
    return deadline(isPatient ? despiteOutage(attempt, ended) : attempt(), {
      timeout: Math.max(0, end - performance.now()),
      timeoutError,
    }).finally(() => ended.abort());
  }

  async function waitFor(task: NodeTask, unit: string): Promise<void> {
    let now = "";
    const hasArrived = async (state: StatePair): Promise<boolean> => {
      now = `: it is ${state.active} (${state.sub})`;
      if (wanted.includes(state.active) || wanted.includes(state.sub)) return true;
      if (state.active !== "failed") return false;
      // A failed unit stays so, unless a job is on its way to it.
      const { active, hasJob } = await readUnitState(task.node, unit);
      if (active !== "failed" || hasJob) return false;
      throw new UserError(`${unit} has failed, and will not become ${goal} by itself`);
    };
    const attempt = (): Promise<StatePair> =>
      watcher.until(task.node, unit, hasArrived).catch((error) => {
        now = ": the node is out of reach";
        throw error;
      });
    const { active, sub } = await patiently(
      attempt,
      () => new UserError(`${unit} is not ${goal} after --timeout ${options.get("timeout")}${now}`),
    );
    task.print(`Unit ${printable(unit)} is ${paintState(active)} (${printable(sub)})`);
    task.record({ unit, active, sub });
  }

  const stillOffline = (): Error =>
    new UserError(`the node is offline after --timeout ${options.get("timeout")}`);
  return eachNode(context, {
    slow: true,
    async work(task): Promise<void> {
      if (units.length === 0) {
        // An answer, since a node that has just been cut off is still listed as online.
        await patiently(() => task.node.api.GetDefaultTarget(), stillOffline);
        task.print("The node is online");
        return task.record();
      }
      const resolved = await patiently(() => task.resolve(units), stillOffline);
      await Promise.all(resolved.map((unit) => task.eachUnit([unit], () => waitFor(task, unit))));
    },
  });
}

export const WAIT: FleetSubcommand = {
  name: "wait",
  group: "Look at units",
  operands: "<nodes> [units...]",
  summary: "Wait until units reach a state, or nodes are online",
  options: [
    {
      name: "state",
      value: "states",
      help: "the active or sub states to wait for (default active)",
      suggestions: COMMON_STATES.filter((state) => state !== "masked"),
    },
    TIMEOUT,
  ],
  note: "With --timeout, or without units, it also waits for a node that is offline.",
  examples: ["'web*' --timeout 5min", "db postgresql --timeout 1min", "db backup --state inactive"],
  run: wait,
};
