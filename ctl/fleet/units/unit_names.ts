import { UserError } from "../../../shared/text/errors.ts";
import { splitList } from "../../cli/options.ts";
import type { CommandContext } from "../context.ts";

export const UNIT_TYPES = "service socket target timer mount automount swap path slice scope device"
  .split(" ");

/** `nginx` means `nginx.service`. A path, a wildcard or a name with a unit's suffix is left alone. */
export function withSuffix(name: string, type = "service"): string {
  const isComplete = name === "*" || name.includes("/") ||
    UNIT_TYPES.some((known) => name.endsWith(`.${known}`));
  return isComplete ? name : `${name}.${type}`;
}

/** The units that these operands name, each a unit or a list of them. */
export function unitNames(context: CommandContext, operands = context.operands.slice(1)): string[] {
  if (context.literalNames) return [...operands];
  const lists = operands.map(splitList);
  if (lists.some((list) => list.length === 0)) throw new UserError("A unit's name cannot be empty");
  return [...new Set(lists.flat().map((name) => withSuffix(name)))];
}
