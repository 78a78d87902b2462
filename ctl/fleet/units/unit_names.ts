// What the units and files on a command line stand for. Every command asks here, and gets the
// answer that `systemctl` would give.
import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { NO_SUCH_UNIT_ERROR } from "../../../shared/api/names.ts";
import { withUnitSuffix } from "../../../shared/api/unit_types.ts";
import { DBusError, ErrorName, hasErrorName } from "../../../shared/dbus/errors.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { globMatcher, isGlob } from "../../../shared/text/glob.ts";
import { splitList } from "../../cli/options.ts";
import { UNIT_INTERFACE } from "../../units/unit_state.ts";
import type { SubcommandContext } from "../context.ts";

function escapeBytes(text: string): string {
  return new TextEncoder().encode(text).toHex().replace(/../g, "\\x$&");
}

/** `/srv/a-b` stands for `srv-a\x2db.mount`, and `/dev/sda` for `dev-sda.device`. */
function unitOfPath(path: string): string | undefined {
  const elements = path.split("/").filter((element) => element !== "" && element !== ".");
  if (!path.startsWith("/") || elements.includes("..")) return undefined;
  const type = elements.length > 1 && ["dev", "sys"].includes(elements[0]) ? "device" : "mount";
  const name = elements.join("/").replace(/^\.|[^\w:./]/gu, escapeBytes).replaceAll("/", "-");
  return `${name || "-"}.${type}`;
}

/** The name or the glob that a word stands for: `nginx` means `nginx.service`. */
export function unitName(word: string, type = "service"): string {
  const ofPath = unitOfPath(word);
  if (ofPath !== undefined) return ofPath;
  return withUnitSuffix(
    word.replaceAll("/", "-").replace(/[^\w:.\\@*?![\]-]/gu, escapeBytes),
    type,
  );
}

function words(operands: readonly string[]): string[] {
  const lists = operands.map(splitList);
  if (lists.some((list) => list.length === 0)) throw new UserError("A unit's name cannot be empty");
  return lists.flat();
}

/** The names and globs of these operands, each one word or a list. */
export function unitNames(
  context: SubcommandContext,
  operands = context.operands.slice(1),
): string[] {
  if (context.literalNames) return [...operands];
  const names = [...new Set(words(operands).map((word) => unitName(word)))];
  // A bad glob is refused before anything is done.
  unitMatcher(names);
  return names;
}

/** The same for unit files, where a path is that of the file. */
export function unitFileNames(
  { literalNames, operands: [, ...operands] }: SubcommandContext,
): string[] {
  if (literalNames) return operands;
  const names = words(operands).map((word) => word.includes("/") ? word : unitName(word));
  const glob = names.find((name) => !name.includes("/") && isGlob(name));
  if (glob === undefined) return [...new Set(names)];
  throw new UserError(`Cannot use '${glob}': globs match loaded units, so name each unit file`);
}

/** A test for the units that any of these names and globs stands for. @throws {UserError} */
export function unitMatcher(names: readonly string[]): (unit: string) => boolean {
  const matchers = names.map((name) => globMatcher(name, { classes: true }));
  return (unit) => matchers.some((matches) => matches(unit));
}

/**
 * Replaces each glob with the units that match it on a node, of those that `systemctl list-units`
 * shows. Whether an inactive unit is loaded is a matter of chance, so those are left out.
 * @param onNoMatch Called for each glob that matches none.
 */
export async function expandGlobs(
  node: NodeClient,
  names: readonly string[],
  onNoMatch: (error: DBusError, glob: string) => void,
): Promise<string[]> {
  if (!names.some(isGlob)) return [...names];
  const listed = (await node.listUnits())
    .filter((it) => it.following === "" && (it.activeState !== "inactive" || it.jobId !== 0))
    .map(({ name }) => name).sort();
  const units = names.flatMap((name) => {
    const matches = isGlob(name) ? listed.filter(unitMatcher([name])) : [name];
    if (matches.length > 0) return matches;
    onNoMatch(
      new DBusError(NO_SUCH_UNIT_ERROR, `No active or failed unit matches '${name}'`),
      name,
    );
    return [];
  });
  return [...new Set(units)];
}

/** A unit's own name. Its events and its journal entries carry that, and never an alias. */
export async function ownName(node: NodeClient, name: string): Promise<string> {
  if (isGlob(name)) return name;
  try {
    return String((await node.api.GetUnitProperty(name, UNIT_INTERFACE, "Id")).value);
  } catch (error) {
    // A template is no unit, so it cannot be asked.
    if (hasErrorName(error, ErrorName.InvalidArgs)) return name;
    throw error;
  }
}
