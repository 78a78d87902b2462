import { deadline } from "../../../shared/async/deadline.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import { paintState } from "../../terminal/style.ts";
import type { CommandContext, FleetCommand } from "../context.ts";
import { durationOption, TIMEOUT } from "../options.ts";
import { eachNode } from "../rollout/each_node.ts";
import type { NodeTask } from "../rollout/node_task.ts";
import { unitNames } from "../units/unit_names.ts";
import { COMMON_STATES, readUnitState, statesOption } from "../units/unit_state.ts";
import { type StatePair, UnitWatcher } from "../units/unit_watcher.ts";

function wait(context: CommandContext): Promise<number> {
  const { client, options } = context;
  const units = unitNames(context);
  const timeout = durationOption(options, "timeout");
  const wanted = statesOption(options);
  if (wanted.length === 0) wanted.push("active");
  const goal = wanted.join(" or ");
  const watcher = new UnitWatcher(client);

  async function waitFor(task: NodeTask, unit: string): Promise<void> {
    let last: StatePair | undefined;
    const hasArrived = async (state: StatePair): Promise<boolean> => {
      last = state;
      if (wanted.includes(state.active) || wanted.includes(state.sub)) return true;
      if (state.active !== "failed") return false;
      // A failed unit stays so, unless a job is on its way to it.
      const { active, hasJob } = await readUnitState(task.node, unit);
      if (active !== "failed" || hasJob) return false;
      throw new UserError(`${unit} has failed, and will not become ${goal} by itself`);
    };
    const timeoutError = (): Error => {
      const now = last ? `: it is ${last.active} (${last.sub})` : "";
      return new UserError(
        `${unit} is not ${goal} after --timeout ${options.get("timeout")}${now}`,
      );
    };
    const reaching = watcher.until(task.node, unit, hasArrived);
    const { active, sub } = await deadline(reaching, { timeout, timeoutError });
    task.print(`Unit ${printable(unit)} is ${paintState(active)} (${printable(sub)})`);
    task.record({ unit, active, sub });
  }

  return eachNode(context, {
    slow: true,
    async work(task): Promise<void> {
      const resolved = await task.resolve(units);
      await Promise.all(resolved.map((unit) => task.eachUnit([unit], () => waitFor(task, unit))));
    },
  });
}

export const WAIT: FleetCommand = {
  name: "wait",
  group: "Look at units",
  operands: "<nodes> <units...>",
  summary: "Wait until units reach a state",
  options: [
    {
      name: "state",
      value: "states",
      help: "the active or sub states to wait for (default active)",
      suggestions: COMMON_STATES.filter((state) => state !== "masked"),
    },
    TIMEOUT,
  ],
  examples: ["db postgresql --timeout 1min", "db backup --state inactive"],
  run: wait,
};
