// The commands that print a state and answer with their exit code.
import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { hasErrorName } from "../../../shared/dbus/errors.ts";
import { isGlob } from "../../../shared/text/glob.ts";
import { printable } from "../../../shared/text/printable.ts";
import type { Option } from "../../cli/subcommand.ts";
import { printJson } from "../../terminal/output.ts";
import { paintState } from "../../terminal/style.ts";
import {
  ACTIVE_STATES,
  isMissing,
  missingUnitError,
  readUnitState,
} from "../../units/unit_state.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { runPlan } from "../rollout/each_node.ts";
import { unitFileNames, unitNames } from "../units/unit_names.ts";

const QUIET: Option = {
  name: "quiet",
  letter: "q",
  help: "print nothing, and only set the exit code",
};

const ENABLED_STATES = ["enabled", "enabled-runtime", "static", "alias", "indirect", "generated"];

async function check(
  context: SubcommandContext,
  units: readonly string[],
  read: (node: NodeClient, unit: string) => Promise<string>,
  passes: (states: string[]) => boolean,
): Promise<number> {
  // Nobody can tell by its place which unit a state belongs to, if a glob has chosen it.
  const namesUnits = !context.literalNames && units.some(isGlob);
  const { outcomes, exitCode } = await runPlan(context, {
    work: (task) =>
      task.eachUnit(units, async (unit) => {
        const state = await read(task.node, unit);
        task.record({ unit, state });
        if (context.options.has("quiet")) return;
        task.print(namesUnits ? `${printable(unit)}: ${paintState(state)}` : paintState(state));
      }),
  });
  if (context.options.has("json")) printJson(outcomes);
  return exitCode === 0 && passes(outcomes.map(({ state }) => String(state))) ? 0 : 1;
}

async function activeState(node: NodeClient, unit: string): Promise<string> {
  const state = await readUnitState(node, unit);
  if (isMissing(state)) throw missingUnitError(unit);
  return state.active;
}

function isActive(context: SubcommandContext): Promise<number> {
  return check(
    context,
    unitNames(context),
    activeState,
    (states) => states.every((s) => ACTIVE_STATES.includes(s)),
  );
}

function isFailed(context: SubcommandContext): Promise<number> {
  return check(context, unitNames(context), activeState, (states) => states.includes("failed"));
}

function isEnabled(context: SubcommandContext): Promise<number> {
  const read = (node: NodeClient, file: string): Promise<string> =>
    node.api.GetUnitFileState(file).catch((error) => {
      // systemd's own message does not say which file.
      const isAbsent = hasErrorName(error, "org.freedesktop.DBus.Error.FileNotFound");
      throw isAbsent ? missingUnitError(file, error) : error;
    });
  return check(
    context,
    unitFileNames(context),
    read,
    (states) => states.every((s) => ENABLED_STATES.includes(s)),
  );
}

export const IS_ACTIVE: FleetSubcommand = {
  name: "is-active",
  group: "Look at units",
  operands: "<nodes> <units...>",
  summary: "Exit 0 if every unit is active",
  options: [QUIET],
  examples: ["'web*' nginx"],
  run: isActive,
};

export const IS_FAILED: FleetSubcommand = {
  name: "is-failed",
  group: "Look at units",
  operands: "<nodes> <units...>",
  summary: "Exit 0 if any unit has failed",
  options: [QUIET],
  examples: ["'*' backup"],
  run: isFailed,
};

export const IS_ENABLED: FleetSubcommand = {
  name: "is-enabled",
  group: "Unit files",
  operands: "<nodes> <files...>",
  summary: "Exit 0 if every unit file is enabled",
  options: [QUIET],
  examples: ["web1 nginx"],
  run: isEnabled,
};
