import { within } from "../../../shared/async/delay.ts";
import { printable } from "../../../shared/text/printable.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { Session } from "../context.ts";
import { eachNode } from "../rollout/each_node.ts";
import type { NodeTask } from "../rollout/node_task.ts";
import { durationOption } from "../quantities.ts";
import { paintState } from "../../terminal/style.ts";
import { unitNames } from "../units/unit_names.ts";
import { readUnitState, statesOption } from "../units/unit_state.ts";
import { type StatePair, UnitWatcher } from "../units/unit_watcher.ts";

export function wait(session: Session): Promise<number> {
  const { client, options } = session;
  const units = unitNames(session);
  const timeout = durationOption(options, "timeout");
  const wanted = statesOption(options);
  if (wanted.length === 0) wanted.push("active");
  const goal = wanted.join(" or ");
  const watcher = new UnitWatcher(client);

  async function waitFor(task: NodeTask, unit: string): Promise<void> {
    let last: StatePair | undefined;
    const judge = async (state: StatePair): Promise<boolean> => {
      last = state;
      if (wanted.includes(state.active) || wanted.includes(state.sub)) return true;
      if (state.active !== "failed") return false;
      // A failed unit stays so, unless a job is on its way to it.
      const { active, hasJob } = await readUnitState(task.node, unit);
      if (active !== "failed" || hasJob) return false;
      throw new UserError(`${unit} has failed, and will not become ${goal} by itself`);
    };
    const reached = await within(timeout, watcher.until(task.node, unit, judge));
    if (reached === undefined) {
      const now = last ? `: it is ${last.active} (${last.sub})` : "";
      throw new UserError(`${unit} is not ${goal} after --timeout ${options.get("timeout")}${now}`);
    }
    const { active, sub } = reached;
    task.print(`Unit ${printable(unit)} is ${paintState(active)} (${printable(sub)})`);
    task.record({ unit, active, sub });
  }

  return eachNode(session, {
    slow: true,
    async work(task): Promise<void> {
      await Promise.all(units.map((unit) => task.eachUnit([unit], () => waitFor(task, unit))));
    },
  });
}
