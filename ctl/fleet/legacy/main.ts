// `bluechictl`. A command line that BlueChi 1.2.2 knows gets the words, layouts and exit codes that
// its scripts expect. Any other runs as it does in `bluechi ctl`.
import { versionLine } from "../../../shared/text/version.ts";
import { printHelp } from "../../cli/help.ts";
import { print, printToStderr } from "../../terminal/output.ts";
import { ignoreTerminal } from "../../terminal/style.ts";
import type { FleetSubcommand } from "../context.ts";
import { execute } from "../main.ts";
import { CTL } from "../subcommand.ts";
import { describeLegacyFailure } from "./messages.ts";
import { type OldRequest, parseAsBluechictl, UsageError } from "./parse.ts";

const NOTE = `Under this name, a command line that BlueChi 1.2.2 knows behaves as it does there:
one node, whole unit names, and exit code 0 whatever a job's result.
'bluechi ctl' also takes lists and globs of nodes, and exits with 1 if a job fails.`;

function help(subcommand?: FleetSubcommand): Promise<void> {
  print(["bluechictl is a convenience CLI tool to interact with bluechi", ""]);
  if (subcommand) return printHelp(subcommand, `bluechi ctl ${subcommand.name}`);
  return printHelp(
    { ...CTL, note: NOTE, examples: ["status", "restart web1 nginx.service"] },
    "bluechictl",
  );
}

export async function main(args: string[]): Promise<number> {
  let request: OldRequest;
  try {
    request = parseAsBluechictl(args);
  } catch (error) {
    printToStderr(describeLegacyFailure(error));
    if (error instanceof UsageError) await help();
    return 1;
  }
  if (request.kind === "run") {
    if (!request.isOld) return execute(request);
    ignoreTerminal();
    return execute(request, {
      literalNames: true,
      describeFailure: describeLegacyFailure,
      remark(): void {},
    });
  }
  if (request.kind === "help") await help(request.subcommand);
  else print(versionLine("bluechictl"));
  return 0;
}
