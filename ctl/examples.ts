import type { CommandUnknownOpts } from "@commander-js/extra-typings";

const examples = new WeakMap<CommandUnknownOpts, readonly string[]>();

/** Ends a command's `--help` with these command lines. Every command has at least one. */
export function withExamples<C extends CommandUnknownOpts>(
  command: C,
  lines: readonly string[],
): C {
  examples.set(command, lines);
  return command.addHelpText("after", `\nExamples:\n${lines.map((l) => `  ${l}`).join("\n")}`);
}

/** The examples of a command, for manual pages. */
export function examplesOf(command: CommandUnknownOpts): readonly string[] {
  return examples.get(command) ?? [];
}
