import { isGlob } from "../text/glob.ts";

export const UNIT_TYPES: readonly string[] =
  "service socket target timer mount automount swap path slice scope device".split(" ");

/** `nginx` means `nginx.service`. A glob matches every type. */
export function withUnitSuffix(name: string, type = "service"): string {
  const isWhole = isGlob(name) || UNIT_TYPES.some((known) => name.endsWith(`.${known}`));
  return isWhole ? name : `${name}.${type}`;
}
