// The catalog as a commander tree, for help, completion and manual pages.
import { Command, type CommandUnknownOpts } from "@commander-js/extra-typings";
import { declareOptions } from "../declare_options.ts";
import { withExamples } from "../examples.ts";
import { COMMAND_GROUPS } from "./catalog/mod.ts";
import type { CommandSpec } from "./context.ts";
import { COMMON_OPTIONS, type OptionSpec } from "./options.ts";

const OPERANDS_NOTE = `
Nodes are a name, a list or a glob: web1, web1,web2, 'web*' or '*'.
A unit without a suffix is a service: nginx means nginx.service.`;

const BLUECHICTL_OPENING = "bluechictl is a convenience CLI tool to interact with bluechi\n\n";

const BLUECHICTL_NOTE = `
Under this name, a command line that BlueChi 1.2.2 knows behaves as it does there:
one node, whole unit names, and exit code 0 whatever a job's result.
'bluechi ctl' also takes lists and globs of nodes, and exits with 1 if a job fails.`;

function declare(name: string, options: readonly OptionSpec[]): CommandUnknownOpts {
  return declareOptions(new Command(name), [...options, ...COMMON_OPTIONS])
    .configureHelp({ subcommandTerm: (child) => child.name() });
}

function declareCommand(spec: CommandSpec): CommandUnknownOpts {
  const command = declare(spec.name, spec.options).description(spec.summary);
  command.arguments(spec.operands);
  if (spec.alias) command.alias(spec.alias);
  const examples = spec.examples.map((args) => `bluechi ctl ${spec.name} ${args}`.trimEnd());
  return withExamples(command, examples);
}

function declareAll(name: string, note: string): CommandUnknownOpts {
  const root = declare(name, []).description("List, start and stop units on any node");
  for (const [group, specs] of Object.entries(COMMAND_GROUPS)) {
    for (const spec of specs) root.addCommand(declareCommand(spec).helpGroup(`${group}:`));
  }
  return withExamples(root.usage("<command> [options] [operands]").addHelpText("after", note), [
    "bluechi ctl status",
    "bluechi ctl restart 'web*' nginx --batch 2",
    "bluechi ctl logs --help",
  ]);
}

/** It describes only: the root `main.ts` hands `ctl` to this folder's `main` instead. */
export function ctlCommand(): CommandUnknownOpts {
  return declareAll("ctl", OPERANDS_NOTE);
}

export function helpText(asBluechictl: boolean, spec?: CommandSpec): string {
  const root = asBluechictl
    ? declareAll("bluechictl", BLUECHICTL_NOTE)
    : declareAll("bluechi ctl", OPERANDS_NOTE);
  const command = root.commands.find((child) => child.name() === spec?.name) ?? root;
  let text = asBluechictl ? BLUECHICTL_OPENING : "";
  command.configureOutput({ writeOut: (part) => text += part }).outputHelp();
  return text;
}
