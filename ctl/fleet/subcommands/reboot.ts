import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { isUnanswered } from "../../../shared/api/client/outage.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { readUnitState } from "../../units/unit_state.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { BATCH, DRY_RUN, durationOption } from "../options.ts";
import { eachNode } from "../rollout/each_node.ts";
import type { NodeTask } from "../rollout/node_task.ts";
import { invocationOf, pollThroughOutages } from "../rollout/returning.ts";
import { selectNodes } from "../rollout/selection.ts";

const DEFAULT_TIMEOUT = { text: "10min", ms: 600_000 };

/**
 * systemd gives this a new id in each boot. Unlike the kernel's boot id, any agent can read it, and
 * it is new in a container too.
 */
function bootOf(node: NodeClient): Promise<string> {
  return invocationOf(node, "sysinit.target");
}

async function runsController(node: NodeClient): Promise<boolean> {
  const state = await readUnitState(node, "bluechi-controller.service").catch(() => undefined);
  return state?.active === "active";
}

async function reboot(context: SubcommandContext): Promise<number> {
  const { client, options } = context;
  const timeout = options.has("timeout") ? durationOption(options, "timeout") : DEFAULT_TIMEOUT.ms;
  const nodes = await selectNodes(context, context.operands[0]);
  const controllers = await Promise.all(
    nodes.names.map((name) => runsController(client.node(name))),
  );
  const last = nodes.names.filter((_, at) => controllers[at]);

  async function work(task: NodeTask): Promise<void> {
    const { node } = task;
    const [before, target] = await Promise.all([bootOf(node), node.api.GetDefaultTarget()]);
    if (last.includes(node.name)) {
      task.remark("It runs a controller. If this command uses that one, it cannot see the return");
    }
    // The node may go before its answer does.
    await node.api.StartUnit("reboot.target", "replace-irreversibly").catch((error) => {
      if (!isUnanswered(error)) throw error;
    });
    task.progress = { step: "rebooting" };
    const timeoutError = (): Error => {
      const limit = options.get("timeout") ?? DEFAULT_TIMEOUT.text;
      return new UserError(`it has not finished a new boot after --timeout ${limit}`);
    };
    const boot = await pollThroughOutages(async () => {
      const boot = await bootOf(node);
      const isNew = boot !== before && boot !== "";
      return isNew && !(await readUnitState(node, target)).hasJob ? boot : undefined;
    }, { timeout, timeoutError });
    task.print("Rebooted");
    task.record({ boot });
  }
  return eachNode(context, { nodes, last, action: "reboot", slow: true, work });
}

export const REBOOT: FleetSubcommand = {
  name: "reboot",
  group: "Nodes and jobs",
  operands: "<nodes>",
  summary: "Reboot nodes, and wait for each to return",
  options: [
    BATCH,
    {
      name: "timeout",
      value: "time",
      help: `how long to wait for a node (default ${DEFAULT_TIMEOUT.text})`,
    },
    DRY_RUN,
  ],
  examples: ["'web*' --batch 1"],
  run: reboot,
};
