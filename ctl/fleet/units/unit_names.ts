import { UserError } from "../../../shared/text/errors.ts";
import type { Session } from "../context.ts";
import { splitList, UNIT_TYPES } from "../options.ts";

/** `nginx` means `nginx.service`. A path, a wildcard or a name with a unit's suffix is left alone. */
export function withSuffix(name: string, type = "service"): string {
  const isComplete = name === "*" || name.includes("/") ||
    UNIT_TYPES.some((known) => name.endsWith(`.${known}`));
  return isComplete ? name : `${name}.${type}`;
}

/** The units that these operands name, each a unit or a list of them. */
export function unitNames(session: Session, operands = session.operands.slice(1)): string[] {
  if (session.legacy) return [...operands];
  const lists = operands.map(splitList);
  if (lists.some((list) => list.length === 0)) throw new UserError("A unit's name cannot be empty");
  return [...new Set(lists.flat().map((name) => withSuffix(name)))];
}
