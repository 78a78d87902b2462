// `bluechi ctl` and `bluechictl`. Commander loads only to print help: it would cost every run
// a third of its time, and it does not parse as the getopt that old scripts were written for.
import { versionLine } from "../../shared/text/version.ts";
import type { CommandSpec } from "./context.ts";
import { describeFailure } from "./failure.ts";
import { openClient } from "../cli/connect.ts";
import { print, printToStderr, write } from "../terminal/output.ts";
import { parse, type Request, UsageError } from "./parse.ts";
import { ignoreTerminal } from "../terminal/style.ts";

async function printHelp(asBluechictl: boolean, command?: CommandSpec): Promise<void> {
  write((await import("./tree.ts")).helpText(asBluechictl, command));
}

async function run(
  { command, operands, options, legacy }: Request & { kind: "run" },
): Promise<number> {
  if (legacy) ignoreTerminal();
  try {
    const [client, action] = await Promise.all([
      openClient({ user: options.has("user"), light: command.listensFirst }),
      command.load(),
    ]);
    // The connection is left to end with the process, which closes its monitors and readers too.
    return await action({ client, command: command.name, operands, options, legacy });
  } catch (error) {
    printToStderr(describeFailure(error, legacy));
    return 1;
  }
}

/** Runs `bluechi ctl`, or the same commands in the manner of `bluechictl`. */
export async function main(args: string[], program: "ctl" | "bluechictl"): Promise<number> {
  const asBluechictl = program === "bluechictl";
  let request: Request;
  try {
    request = parse(args, asBluechictl);
  } catch (error) {
    printToStderr(describeFailure(error, asBluechictl));
    if (error instanceof UsageError) await printHelp(asBluechictl);
    return 1;
  }
  if (request.kind === "run") return run(request);
  if (request.kind === "help") await printHelp(asBluechictl, request.command);
  else print(versionLine(asBluechictl ? program : "bluechi"));
  return 0;
}
