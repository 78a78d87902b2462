import { UserError } from "../../../shared/text/errors.ts";
import type { Session } from "../context.ts";
import { eachNode } from "../rollout/each_node.ts";
import { parseAssignment } from "../units/property_values.ts";
import { unitNames } from "../units/unit_names.ts";
import { isMissing, missingUnitError } from "../units/unit_state.ts";

function splitAssignment(text: string): [string, string] {
  const at = text.indexOf("=");
  if (at > 0) return [text.slice(0, at), text.slice(at + 1)];
  throw new UserError(`Cannot set '${text}': expected NAME=VALUE, such as MemoryMax=512M`);
}

export function setProperty(session: Session): Promise<number> {
  const [, unitList, ...texts] = session.operands;
  const units = unitNames(session, [unitList]);
  const assignments = texts.map(splitAssignment);
  return eachNode(session, {
    action: `set ${texts.join(" ")} for ${units.join(" ")}`,
    work: (task) =>
      task.eachUnit(units, async (unit) => {
        const current = await task.node.api.GetUnitProperties(unit, "");
        const [load, active] = ["LoadState", "ActiveState"].map((n) => `${current.get(n)?.value}`);
        if (isMissing({ load, active })) throw missingUnitError(unit);
        const values = assignments.map((assignment) => parseAssignment(assignment, current));
        await task.node.api.SetUnitProperties(unit, session.options.has("runtime"), values);
        task.record({ unit });
      }),
  });
}
