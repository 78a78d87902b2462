// What an audit entry says of a call's arguments, beyond the node and the unit.
import { WRAPPER_ARGV } from "../api/run_wrapper.ts";
import type { Call } from "../dbus/server/call.ts";
import { toPlain, type Value, type Variant } from "../dbus/values.ts";
import { shellWord } from "../text/shell_word.ts";
import { helperDeed, sessionUser } from "./audit_helper.ts";

type CommandArguments = [unit: string, argv: string[], options: Map<string, Variant>];
type PropertyList = [name: string, value: Variant][];

/** The command lines among a transient unit's properties. */
function commandsIn(properties: PropertyList): string[] {
  return properties
    .filter(([name, { signature }]) => name.startsWith("Exec") && signature.startsWith("a(sas"))
    .flatMap(([, { value }]) => value as [path: string, argv: string[]][])
    // The path is what runs, whatever `argv[0]` claims.
    .map(([path, argv]) => [path, ...argv.slice(1)])
    .map((words) => {
      const isWrapped = WRAPPER_ARGV.every((word, at) => word === words[at]);
      return words.slice(isWrapped ? WRAPPER_ARGV.length : 0).map(shellWord).join(" ");
    });
}

function pathsOf(options: Map<string, Variant>): string[] | undefined {
  const paths = options.get("paths")?.value;
  return Array.isArray(paths) ? paths.map(String) : undefined;
}

/** What a call asks of a node's helper, in words. Undefined for any other call. */
export function deedOf({ method }: Call, args: unknown[]): string | undefined {
  if (method.name !== "StartCommand") return undefined;
  const [, argv, options] = args as CommandArguments;
  return helperDeed(argv, pathsOf(options) ?? []);
}

/** The fields of a command. Its variables may hold secrets, so only their names are given. */
export function commandDetails(
  argv: readonly string[],
  options = new Map<string, Variant>(),
): Record<string, string> {
  const words = (name: string): string[] => [options.get(name)?.value ?? []].flat().map(String);
  const user = sessionUser(argv);
  const fields = {
    BLUECHI_COMMAND: argv,
    BLUECHI_PATHS: words("paths"),
    BLUECHI_USER: options.has("user") || user === undefined ? words("user") : [user],
    BLUECHI_DIRECTORY: words("directory"),
    BLUECHI_VARIABLES: words("environment").map((assignment) => assignment.split("=")[0]),
  };
  return Object.fromEntries(
    Object.entries(fields).filter(([, list]) => list.length > 0)
      .map(([name, list]) => [name, list.map(shellWord).join(" ")]),
  );
}

/** The fields that say what was asked. `named` are the arguments that have a field of their own. */
export function detailsOf(
  { method }: Call,
  args: unknown[],
  named: readonly string[],
): Record<string, string> {
  if (method.name === "StartCommand") {
    const [, argv, options] = args as CommandArguments;
    return commandDetails(argv, options);
  }
  // A refused write is logged too, but never with its bytes.
  if (method.unaudited) return {};
  if (method.name === "StartTransientUnit") {
    // Its other properties can hold secrets, such as `Environment=` and `SetCredential=`.
    const [, , properties, others] = args as [
      string,
      string,
      PropertyList,
      [string, PropertyList][],
    ];
    const all = [properties, ...others.map(([, list]) => list)];
    return { BLUECHI_COMMAND: all.flatMap(commandsIn).join(" ; ") };
  }
  const rest = method.in.names.map((name, at) => [name, toPlain(args[at] as Value)] as const)
    .filter(([name]) => !named.includes(name));
  if (rest.length === 0) return {};
  const exact = (_: string, item: unknown): unknown => typeof item === "bigint" ? `${item}` : item;
  return { BLUECHI_ARGUMENTS: JSON.stringify(Object.fromEntries(rest), exact) };
}
