import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { isUnanswered } from "../../../shared/api/client/outage.ts";
import type { UnitInfo } from "../../../shared/api/client/records.ts";
import { delay } from "../../../shared/async/delay.ts";
import { messageOf, UserError } from "../../../shared/text/errors.ts";
import { excerpt } from "../../../shared/text/excerpt.ts";
import { readUnitState, UNIT_INTERFACE } from "../../units/unit_state.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { BATCH, DRY_RUN, durationOption } from "../options.ts";
import { eachNode } from "../rollout/each_node.ts";
import type { NodeTask } from "../rollout/node_task.ts";
import { invocationOf, pollThroughOutages } from "../rollout/returning.ts";
import { selectNodes } from "../rollout/selection.ts";

const DEFAULT_TIMEOUT = { text: "10min", ms: 600_000 };
const DEFAULT_SETTLE_MS = 1000;
const LIST_INHIBITORS = [
  ...["busctl", "--json=short", "--auto-start=no", "call", "org.freedesktop.login1"],
  ...["/org/freedesktop/login1", "org.freedesktop.login1.Manager", "ListInhibitors"],
];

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

/** It has failed, or waits for its next try after a crash. */
function isIll({ activeState, subState }: UnitInfo): boolean {
  return activeState === "failed" || subState.includes("auto-restart");
}

/** Whether the boot should have started a service that is inactive. */
async function isLeftOut(node: NodeClient, unit: string): Promise<boolean> {
  const get = async (name: string): Promise<unknown> =>
    (await node.api.GetUnitProperty(unit, UNIT_INTERFACE, name)).value;
  const [state, file, wantedBy, triggeredBy] = await Promise.all(
    ["ActiveState", "UnitFileState", "WantedBy", "TriggeredBy"].map(get),
  ).catch(() => []) as [string, string, string[], string[]];
  return state === "inactive" && ["enabled", "generated"].includes(file) && wantedBy.length > 0 &&
    triggeredBy.length === 0;
}

/** The units that have newly failed, and the services that ran before and have not started. */
async function worseUnits(node: NodeClient, before: readonly UnitInfo[]): Promise<string[]> {
  const namesOf = (units: readonly UnitInfo[]): string[] => units.map(({ name }) => name);
  const runs = ({ name, subState }: UnitInfo): boolean =>
    name.endsWith(".service") && subState === "running";
  const now = await node.listUnits();
  const [wereIll, running] = [namesOf(before.filter(isIll)), namesOf(now.filter(runs))];
  const worse = namesOf(now.filter(isIll)).filter((unit) => !wereIll.includes(unit));
  for (const unit of namesOf(before.filter(runs))) {
    if (!running.includes(unit) && await isLeftOut(node, unit)) worse.push(unit);
  }
  return worse;
}

/** The reboot is a plain job, and only logind knows of inhibitors. @throws {UserError} */
async function requireUninhibited(task: NodeTask): Promise<void> {
  const result = await task.node.run(LIST_INHIBITORS, { journal: false }).catch((error) => {
    task.warn(`it cannot be asked whether a program inhibits the reboot: ${messageOf(error)}`);
  });
  // Without a running logind, no program holds a lock.
  if (result?.exitCode !== 0) return;
  const locks: [what: string, who: string, why: string, mode: string][] =
    JSON.parse(result.stdout).data[0];
  const lock = locks.find(([what, , , mode]) => mode === "block" && what.includes("shutdown"));
  if (lock === undefined) return;
  throw new UserError(
    `${excerpt(lock[1])} inhibits a reboot (${excerpt(lock[2])}): wait, or use --force`,
  );
}

async function reboot(context: SubcommandContext): Promise<number> {
  const { client, options } = context;
  const timeout = options.has("timeout") ? durationOption(options, "timeout") : DEFAULT_TIMEOUT.ms;
  const settle = durationOption(options, "settle") ?? DEFAULT_SETTLE_MS;
  const nodes = await selectNodes(context, context.operands[0]);
  const controllers = await Promise.all(
    nodes.names.map((name) => runsController(client.node(name))),
  );
  const last = nodes.names.filter((_, at) => controllers[at]);

  async function work(task: NodeTask): Promise<void> {
    const { node } = task;
    const [before, target, unitsBefore] = await Promise.all([
      bootOf(node),
      node.api.GetDefaultTarget(),
      node.listUnits(),
    ]);
    if (!options.has("force")) await requireUninhibited(task);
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
    // A simple service counts as started before it has had the time to fail.
    await delay(settle);
    const units = await worseUnits(node, unitsBefore);
    if (units.length > 0) {
      const error = new UserError(
        `it has come back worse: ${units.join(" ")} failed or did not start`,
      );
      return task.fail(error, { boot, units });
    }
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
    {
      name: "settle",
      value: "time",
      help: "how long after the boot no unit may fail (default 1s)",
      addedLater: true,
    },
    {
      name: "force",
      letter: "f",
      help: "reboot even if a program inhibits that",
      addedLater: true,
    },
    DRY_RUN,
  ],
  examples: ["'web*' --batch 1"],
  run: reboot,
};
