// Every command of `bluechi`: what help, completions and manual pages are made from.
//
// A command registers with one line in `commandTree`. The module that declares it is read on every
// run, so its action loads the real work with `await import()`.
import { Command, type CommandUnknownOpts } from "@commander-js/extra-typings";
import { versionLine } from "../shared/text/version.ts";
import { busCommand } from "./bus/command.ts";
import { certCommand } from "./cert/command.ts";
import { completionCommand } from "./cli/completion/command.ts";
import { ctlCommand } from "./fleet/tree.ts";
import { dashboardCommand } from "./dashboard/command.ts";
import { doctorCommand } from "./doctor/command.ts";
import { withExamples } from "./examples.ts";
import { installCommands } from "./install/commands.ts";
import { licensesCommand } from "./install/licenses.ts";
import { roleCommands } from "./roles.ts";

/** Commander copies no settings to a command that was made apart from its parent. */
function configure(command: CommandUnknownOpts, path: string): void {
  command.exitOverride().showHelpAfterError(`Try '${path} --help'.`);
  for (const child of command.commands) configure(child, `${path} ${child.name()}`);
}

export function commandTree(): CommandUnknownOpts {
  const root = new Command("bluechi")
    .description("Control systemd services across a fixed set of Linux nodes.")
    .version(versionLine("bluechi"), "-v, --version", "print the version")
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .enablePositionalOptions();
  const commands: CommandUnknownOpts[] = [
    ctlCommand(),
    dashboardCommand(),
    certCommand(),
    busCommand(),
    doctorCommand(),
    ...installCommands(),
    completionCommand(),
    licensesCommand(),
    ...roleCommands(),
  ];
  for (const command of commands) root.addCommand(command);
  withExamples(root, ["bluechi ctl status", "bluechi ctl restart 'web*' nginx"]);
  configure(root, "bluechi");
  return root;
}
