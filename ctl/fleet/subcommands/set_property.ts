import { UserError } from "../../../shared/text/errors.ts";
import { isMissing, missingUnitError } from "../../units/unit_state.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { DRY_RUN, RUNTIME } from "../options.ts";
import { parseAssignment } from "../properties/assignments.ts";
import { eachNode } from "../rollout/each_node.ts";
import { unitNames } from "../units/unit_names.ts";

function splitAssignment(text: string): [string, string] {
  const at = text.indexOf("=");
  if (at > 0) return [text.slice(0, at), text.slice(at + 1)];
  throw new UserError(`Cannot set '${text}': expected NAME=VALUE, such as MemoryMax=512M`);
}

function setProperty(context: SubcommandContext): Promise<number> {
  const [, unitList, ...texts] = context.operands;
  const units = unitNames(context, [unitList]);
  const assignments = texts.map(splitAssignment);
  return eachNode(context, {
    action: `set ${texts.join(" ")} for ${units.join(" ")}`,
    work: (task) =>
      task.eachUnit(units, async (unit) => {
        const current = await task.node.api.GetUnitProperties(unit, "");
        const [load, active] = ["LoadState", "ActiveState"].map((n) => `${current.get(n)?.value}`);
        if (isMissing({ load, active })) throw missingUnitError(unit);
        const values = assignments.map((assignment) => parseAssignment(assignment, current));
        await task.node.api.SetUnitProperties(unit, context.options.has("runtime"), values);
        task.record({ unit });
      }),
  });
}

export const SET_PROPERTY: FleetSubcommand = {
  name: "set-property",
  group: "Change units",
  operands: "<nodes> <unit> <assignments...>",
  summary: "Change a unit's properties",
  options: [RUNTIME, DRY_RUN],
  examples: ["'web*' nginx MemoryMax=512M CPUQuota=50%"],
  run: setProperty,
};
