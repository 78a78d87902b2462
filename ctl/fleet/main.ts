// `bluechi ctl`. It parses with getopt, as the scripts around BlueChi's `bluechictl` expect.
import { Client } from "../../shared/api/client/client.ts";
import { useRuntimeTimers } from "../../shared/async/timers.ts";
import { versionLine } from "../../shared/text/version.ts";
import { connectForFleet, placeOf } from "../cli/connect.ts";
import { printHelp } from "../cli/help.ts";
import { print, printToStderr } from "../terminal/output.ts";
import type { SubcommandContext } from "./context.ts";
import { describeFailure, nameHost, nameSubcommand } from "./failure.ts";
import { type Invocation, parse } from "./parse.ts";
import { CTL } from "./subcommand.ts";

/** Connects, runs a command, and returns its exit code. A failure is printed, not thrown. */
export async function execute(
  { subcommand, operands, options }: Invocation,
  manner: Pick<SubcommandContext, "literalNames" | "describeFailure" | "remark"> = {
    literalNames: false,
    describeFailure: (...args) => nameSubcommand(describeFailure(...args), subcommand.name),
    remark: (text) => printToStderr(describeFailure(text)),
  },
): Promise<number> {
  useRuntimeTimers();
  const place = placeOf(options);
  const describe: SubcommandContext["describeFailure"] = (error, ...about) =>
    nameHost(manner.describeFailure(error, ...about), error, place.host);
  try {
    // The connection is left to end with the process, which closes its monitors and readers too.
    const client = subcommand.needsNoFleet
      ? undefined
      : new Client(await connectForFleet(place, subcommand.usesOwnStack ? "own" : "dbus-next"));
    return await subcommand.run({
      client: client as Client,
      subcommand: subcommand.name,
      operands,
      options,
      ...manner,
      describeFailure: describe,
    });
  } catch (error) {
    printToStderr(describe(error));
    return 1;
  }
}

export async function main(args: string[]): Promise<number> {
  const request = parse(args);
  if (request.kind === "run") return execute(request);
  if (request.kind === "version") print(versionLine("bluechi"));
  else if (request.kind === "help" && request.subcommand) {
    await printHelp(request.subcommand, `bluechi ctl ${request.subcommand.name}`);
  } else {
    if (request.kind === "unknown") printToStderr("bluechi: No command given");
    await printHelp(CTL, "bluechi ctl");
  }
  return request.kind === "unknown" ? 1 : 0;
}
