import { systemBusAddress, userBusAddress } from "../../shared/dbus/address.ts";
import {
  type CommandLine,
  describeOptions,
  getopt,
  HELP,
  VERSION,
} from "../../shared/config/getopt.ts";
import { printable } from "../../shared/text/printable.ts";
import { messageOf, UserError } from "../../shared/text/errors.ts";
import { versionLine } from "../../shared/text/version.ts";
import { holdUnit, type ProxyRequest, releaseUnit } from "./requests.ts";

export const OPTIONS = [
  { name: "user", letter: "u", help: "Ask the calling user's agent" },
  HELP,
  VERSION,
];

const USAGE = `Usage: bluechi-proxy [OPTION...] create|remove NODE_UNIT

Holds a unit on another node, or lets go of it. bluechi-proxy@.service runs this;
to use it, give a unit Wants= or Requires= on bluechi-proxy@NODE_UNIT.

Commands:
  create  Start the unit and wait, without limit, until it is active
  remove  Stop needing the unit

Options:
${describeOptions(OPTIONS)}

Example:
  bluechi-proxy create db1_postgresql.service`;

/** No signal is handled: systemd counts death by SIGTERM as a clean stop. */
export async function main(args: string[]): Promise<number> {
  let run: () => void | Promise<void>;
  try {
    run = plan(getopt(args, OPTIONS));
  } catch (error) {
    console.error(printable(messageOf(error)));
    console.log(USAGE);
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

function plan({ options, operands: [verb, operand] }: CommandLine): () => void | Promise<void> {
  if (options.has("help")) return () => console.log(USAGE);
  if (options.has("version")) return () => console.log(versionLine("bluechi-proxy"));
  if (operand === undefined) throw new UserError("Not enough arguments specified");
  const action = new Map([["create", holdUnit], ["remove", releaseUnit]]).get(verb.toLowerCase());
  if (!action) throw new UserError(`Unsupported command ${verb}`);
  const request = parseOperand(operand);
  return () => action(options.has("user") ? userBusAddress() : systemBusAddress(), request);
}

// A node's name may hold `_` too. Only the controller knows the names, and it splits them afresh.
function parseOperand(operand: string): ProxyRequest {
  const split = operand.indexOf("_");
  if (split < 0) throw new UserError(`No underscore in unit name '${operand}'`);
  const unit = operand.slice(split + 1);
  if (unit === "" || unit === ".service") {
    throw new UserError(`No service specified in unit name '${operand}'`);
  }
  return { service: `bluechi-proxy@${operand}`, node: operand.slice(0, split), unit };
}
