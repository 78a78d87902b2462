import { printable } from "../../../shared/text/printable.ts";
import type { Session } from "../context.ts";
import { eachNode } from "../rollout/each_node.ts";
import { worded } from "../failure.ts";
import type { NodeTask } from "../rollout/node_task.ts";
import type { Selection } from "../rollout/selection.ts";
import { unitNames } from "../units/unit_names.ts";

async function onlineNodes({ client }: Session): Promise<Selection> {
  const online = (await client.listNodes()).filter(({ status }) => status === "online");
  return { names: online.map(({ name }) => name), several: true };
}

async function resetAll(session: Session, task: NodeTask): Promise<void> {
  const lead = `Couldn't reset failed state of all units on node '${task.node.name}'`;
  await worded(session, task.node.api.ResetFailed(), (why) => `${lead}: ${why}`);
  task.record();
}

export async function resetFailed(session: Session): Promise<number> {
  const units = unitNames(session);
  return eachNode(session, {
    nodes: session.operands.length === 0 ? await onlineNodes(session) : undefined,
    action: `clear the failed state of ${units.join(" ") || "all units"}`,
    work(task): Promise<void> {
      if (units.length === 0) return resetAll(session, task);
      let count = 0;
      return task.eachUnit(units, async (unit) => {
        if (session.legacy && !task.ok) return;
        task.print(`${++count} ${printable(unit)}`);
        await task.node.api.ResetFailedUnit(unit);
        task.record({ unit });
      });
    },
  });
}
