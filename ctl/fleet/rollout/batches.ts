import { UserError } from "../../../shared/text/errors.ts";

/** Splits nodes into batches of `N` or `N%`, rounded down to at least one. @throws {UserError} */
export function splitIntoBatches<T>(nodes: readonly T[], size: string | undefined): T[][] {
  if (size === undefined) return [[...nodes]];
  const [, digits = "0", percent] = /^(\d+)(%?)$/.exec(size) ?? [];
  const number = Number(digits);
  if (number === 0 || (percent && number > 100)) {
    throw new UserError(`Cannot use --batch '${size}': expected a number of nodes, or 1% to 100%`);
  }
  const length = percent ? Math.max(1, Math.floor(nodes.length * number / 100)) : number;
  const batches: T[][] = [];
  for (let at = 0; at < nodes.length; at += length) batches.push(nodes.slice(at, at + length));
  return batches;
}
