import { type CommandLine, getopt } from "../../shared/config/getopt.ts";
import { messageOf, UserError } from "../../shared/text/errors.ts";
import { didYouMean } from "../../shared/text/nearest.ts";
import { printable } from "../../shared/text/printable.ts";
import { versionLine } from "../../shared/text/version.ts";
import { busOf } from "../cli/connect.ts";
import { printHelp } from "../cli/help.ts";
import { holdUnit, type ProxyRequest, releaseUnit } from "./requests.ts";
import { PROXY } from "./subcommand.ts";

/** No signal is handled: systemd counts death by SIGTERM as a clean stop. */
export async function main(args: string[]): Promise<number> {
  let run: () => void | Promise<void>;
  try {
    run = plan(getopt(args, PROXY.options));
  } catch (error) {
    console.error(printable(messageOf(error)));
    await help();
    return 1;
  }
  try {
    await run();
    return 0;
  } catch (error) {
    console.error(printable(messageOf(error)));
    return 1;
  }
}

function help(): Promise<void> {
  return printHelp(PROXY, "bluechi-proxy");
}

function plan({ options, operands: [verb, operand] }: CommandLine): () => void | Promise<void> {
  if (options.has("help")) return help;
  if (options.has("version")) return () => console.log(versionLine("bluechi-proxy"));
  if (operand === undefined) throw new UserError("Not enough arguments specified");
  const action = new Map([["create", holdUnit], ["remove", releaseUnit]]).get(verb.toLowerCase());
  if (!action) {
    throw new UserError(`Unsupported command ${verb}${didYouMean(verb, ["create", "remove"])}`);
  }
  const request = parseOperand(operand);
  return () => action(busOf(options), request);
}

// A node's name may hold `_` too. Only the controller knows the names, and it splits them again.
function parseOperand(operand: string): ProxyRequest {
  const split = operand.indexOf("_");
  if (split < 0) throw new UserError(`No underscore in unit name '${operand}'`);
  const unit = operand.slice(split + 1);
  if (unit === "" || unit === ".service") {
    throw new UserError(`No service specified in unit name '${operand}'`);
  }
  return { service: `bluechi-proxy@${operand}`, node: operand.slice(0, split), unit };
}
