// The commands that print a state and answer with their exit code.
import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { hasErrorName } from "../../../shared/dbus/errors.ts";
import type { Session } from "../context.ts";
import { runPlan } from "../rollout/each_node.ts";
import { printJson } from "../../terminal/output.ts";
import { paintState } from "../../terminal/style.ts";
import { unitNames } from "../units/unit_names.ts";
import { ACTIVE_STATES, isMissing, missingUnitError, readUnitState } from "../units/unit_state.ts";

const ENABLED_STATES = ["enabled", "enabled-runtime", "static", "alias", "indirect", "generated"];

async function check(
  session: Session,
  read: (node: NodeClient, unit: string) => Promise<string>,
  passes: (states: string[]) => boolean,
): Promise<number> {
  const units = unitNames(session);
  const { outcomes, exitCode } = await runPlan(session, {
    work: (task) =>
      task.eachUnit(units, async (unit) => {
        const state = await read(task.node, unit);
        task.record({ unit, state });
        if (!session.options.has("quiet")) task.print(paintState(state));
      }),
  });
  if (session.options.has("json")) printJson(outcomes);
  return exitCode === 0 && passes(outcomes.map(({ state }) => String(state))) ? 0 : 1;
}

async function activeState(node: NodeClient, unit: string): Promise<string> {
  const state = await readUnitState(node, unit);
  if (isMissing(state)) throw missingUnitError(unit);
  return state.active;
}

export function isActive(session: Session): Promise<number> {
  return check(session, activeState, (states) => states.every((s) => ACTIVE_STATES.includes(s)));
}

export function isFailed(session: Session): Promise<number> {
  return check(session, activeState, (states) => states.includes("failed"));
}

export function isEnabled(session: Session): Promise<number> {
  const read = (node: NodeClient, file: string): Promise<string> =>
    node.api.GetUnitFileState(file).catch((error) => {
      // systemd's own message does not say which file.
      const isAbsent = !session.legacy &&
        hasErrorName(error, "org.freedesktop.DBus.Error.FileNotFound");
      throw isAbsent ? missingUnitError(file) : error;
    });
  return check(session, read, (states) => states.every((s) => ENABLED_STATES.includes(s)));
}
