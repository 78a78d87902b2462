// The commands of BlueChi 1.2.2's `bluechictl`, where they differ from those of `bluechi ctl`.
import type { JobType } from "../../../shared/api/client/node_client.ts";
import type { NodeDetails } from "../../../shared/api/client/records.ts";
import { WILDCARD } from "../../../shared/api/names.ts";
import { printable } from "../../../shared/text/printable.ts";
import { splitList } from "../../cli/options.ts";
import { print, printToStderr } from "../../terminal/output.ts";
import { untilStopped } from "../../terminal/stopping.ts";
import { isMissing, missingUnitError, readUnitState } from "../../units/unit_state.ts";
import type { SubcommandContext } from "../context.ts";
import { tabbedHeader, tabbedRow } from "../descriptions/tabbed_table.ts";
import { eachNode } from "../rollout/each_node.ts";
import { describeJob } from "../rollout/job_runner.ts";
import { SET_DEFAULT } from "../subcommands/manager.ts";
import { METRICS } from "../subcommands/metrics.ts";
import { printEvents } from "../subcommands/monitor.ts";
import { KILL_TARGETS } from "../subcommands/processes.ts";
import { onlineNodes } from "../subcommands/reset_failed.ts";
import { showNodes } from "../subcommands/status_of_nodes.ts";
import { showOrWatchUnits } from "../subcommands/status_of_units.ts";
import { changeLinks, describeChanges } from "../subcommands/unit_files.ts";
import { LegacyError, withLegacyMessage } from "./messages.ts";

interface OldSubcommand {
  readonly maxOperands: number;
  /** Without it, the command of `bluechi ctl` runs, with its operands taken literally. */
  readonly run?: (context: SubcommandContext) => Promise<number>;
}

const LAST_STANDARD_SIGNAL = 31;

/** The exit code is 0 whatever the job's result. */
async function job(
  { client, subcommand, operands: [node, unit] }: SubcommandContext,
): Promise<number> {
  const type = subcommand as JobType;
  const result = await (await client.node(node).queueJob(type, unit)).result();
  print(`${describeJob(type, unit)} result: ${printable(result)}`);
  return 0;
}

async function kill(
  { client, operands: [node, unit], options }: SubcommandContext,
): Promise<number> {
  const [signal, whom] = [options.get("signal") ?? "15", options.get("kill-whom") ?? "all"];
  if (!/^\d+$/.test(signal) || Number(signal) < 1 || Number(signal) > LAST_STANDARD_SIGNAL) {
    throw new LegacyError(`Value '${signal}' of option --signal is invalid`);
  }
  if (!KILL_TARGETS.includes(whom)) {
    throw new LegacyError(`Value '${whom}' of option --kill-whom is invalid`);
  }
  const call = client.node(node).api.KillUnit(unit, whom, Number(signal));
  await withLegacyMessage(call, (why) => `Failed to issue method call for KillUnit: ${why}`);
  return 0;
}

/** The first unit that fails ends the command. */
async function resetFailed(context: SubcommandContext): Promise<number> {
  const [name, ...units] = context.operands;
  return eachNode(context, {
    nodes: name === undefined ? await onlineNodes(context) : undefined,
    async work({ node }): Promise<void> {
      const lead = `Couldn't reset failed state of all units on node '${node.name}'`;
      if (units.length === 0) {
        await withLegacyMessage(node.api.ResetFailed(), (why) => `${lead}: ${why}`);
      }
      for (const [index, unit] of units.entries()) {
        print(`${index + 1} ${printable(unit)}`);
        await node.api.ResetFailedUnit(unit);
      }
    },
  });
}

/** The header comes before any call. A missing unit is only remarked on, and a failure ends all. */
async function printUnitStatus(
  { client, operands: [name, ...units] }: SubcommandContext,
): Promise<number> {
  print(tabbedHeader(units));
  for (const unit of units) {
    const state = await withLegacyMessage(
      readUnitState(client.node(name), unit),
      (message, errno) => [
        `Failed to issue call: ${message}`,
        `Failed to get status of unit ${unit} on node ${name} - ${errno}`,
      ],
    );
    if (isMissing(state)) printToStderr(printable(missingUnitError(unit).message));
    else print(tabbedRow(units, state));
  }
  return 0;
}

function status(context: SubcommandContext): Promise<number> {
  const [name, ...units] = context.operands;
  if (units.length > 0) {
    return showOrWatchUnits(context, [name], units, () => printUnitStatus(context));
  }
  const choose = (nodes: NodeDetails[]): NodeDetails[] => {
    const chosen = nodes.filter((node) => name === undefined || node.name === name);
    if (name !== undefined && chosen.length === 0) throw new LegacyError(`Node ${name} not found`);
    return chosen;
  };
  return withLegacyMessage(showNodes(context, choose), (why) => `Failed to list nodes: ${why}`);
}

function monitor(context: SubcommandContext): Promise<number> {
  const { client, operands: [node = WILDCARD, list = WILDCARD] } = context;
  const units = splitList(list);
  return untilStopped(async () => {
    const events = await withLegacyMessage(
      client.monitor({ units: [] }),
      (why) => `Failed to create monitor: ${why}`,
    );
    await withLegacyMessage(
      events.api.SubscribeList(node, units),
      (why) => `Failed to subscribe to monitor: ${why}`,
    );
    return printEvents(context, events, [node], units);
  });
}

async function enableOrDisable(context: SubcommandContext): Promise<number> {
  const { client, subcommand, operands: [name, ...files], options } = context;
  const node = client.node(name);
  const changed = await withLegacyMessage(changeLinks(context, node, files), (message, errno) => [
    `Failed to issue call: ${message}`,
    `Failed to ${subcommand} the units on node [${name}] - ${errno}`,
  ]);
  describeChanges(changed).forEach(printToStderr);
  if (!options.has("no-reload")) await node.api.Reload();
  return 0;
}

function setDefault(context: SubcommandContext): Promise<number> {
  const [, target] = context.operands;
  if (target.endsWith("target")) return SET_DEFAULT.run(context);
  throw new LegacyError(`Error: Unit '${target}' is not a target unit`);
}

/** The daemon checks the level, and is sensitive to its case. */
async function setLogLevel(
  { client, operands: [first, level] }: SubcommandContext,
): Promise<number> {
  await (level === undefined
    ? client.controller.SetLogLevel(first)
    : client.node(first).api.SetLogLevel(level));
  return 0;
}

function metrics(context: SubcommandContext): Promise<number> {
  const [verb] = context.operands;
  if (["enable", "disable", "listen"].includes(verb)) return METRICS.run(context);
  throw new LegacyError(`Unknown metrics command: ${verb}`);
}

export const OLD_COMMANDS: Readonly<Record<string, OldSubcommand | undefined>> = {
  "daemon-reload": { maxOperands: 1 },
  "disable": { maxOperands: Infinity, run: enableOrDisable },
  "enable": { maxOperands: Infinity, run: enableOrDisable },
  "freeze": { maxOperands: 2 },
  "get-default": { maxOperands: 1 },
  "is-enabled": { maxOperands: 2 },
  "kill": { maxOperands: 2, run: kill },
  "list-unit-files": { maxOperands: 1 },
  "list-units": { maxOperands: 1 },
  "metrics": { maxOperands: 1, run: metrics },
  "monitor": { maxOperands: 2, run: monitor },
  "reload": { maxOperands: 2, run: job },
  "reset-failed": { maxOperands: Infinity, run: resetFailed },
  "restart": { maxOperands: 2, run: job },
  "set-default": { maxOperands: 2, run: setDefault },
  "set-loglevel": { maxOperands: 2, run: setLogLevel },
  "start": { maxOperands: 2, run: job },
  "status": { maxOperands: Infinity, run: status },
  "stop": { maxOperands: 2, run: job },
  "thaw": { maxOperands: 2 },
};
