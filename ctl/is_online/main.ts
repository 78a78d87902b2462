import { systemBusAddress, userBusAddress } from "../../shared/dbus/address.ts";
import { MAX_TIMER_MS } from "../../shared/async/delay.ts";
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
import { agentSubject, nodeSubject, observe, type Subject, systemSubject } from "./observe.ts";
import { type Patience, Verdict } from "./online_check.ts";

export const OPTIONS = [
  { name: "wait", value: "MS", help: "If offline, wait this long for it to come online" },
  { name: "monitor", help: "Once online, keep running until it goes offline" },
  {
    name: "switch-timeout",
    value: "MS",
    help: "With agent --monitor, allow this long for a switch of controller",
  },
  { name: "user", help: "Ask on the calling user's bus" },
  HELP,
  VERSION,
];

const USAGE = `Usage: bluechi-is-online agent|node NAME|system [OPTION...]

Exits with 0 if the subject is online, and with 1 if it is not.

Commands:
  agent      This node's agent is registered with a controller
  node NAME  That node is connected to the controller on this machine
  system     All nodes are connected to the controller on this machine
  help       Print this help
  version    Print the version

Options:
${describeOptions(OPTIONS)}

Example:
  bluechi-is-online node web1 --wait=5000`;

/** The number of operands that each command takes. */
const COMMANDS = new Map([["agent", 0], ["node", 1], ["system", 0], ["help", 0], ["version", 0]]);

export async function main(args: string[]): Promise<number> {
  let line: CommandLine | undefined;
  try {
    line = getopt(args, OPTIONS);
    return await run(line);
  } catch (error) {
    console.error(printable(messageOf(error)));
    if (!line || !COMMANDS.has(line.operands[0])) console.log(USAGE);
    return 1;
  }
}

async function run({ options, operands: [command, ...operands] }: CommandLine): Promise<number> {
  if (options.has("help") || command === "help") return print(USAGE);
  if (options.has("version") || command === "version") {
    return print(versionLine("bluechi-is-online"));
  }
  const subject = subjectOf(command, operands);
  if (options.has("switch-timeout") && subject !== agentSubject) {
    throw new UserError(`Unsupported option 'switch-timeout' for method '${command}'`);
  }
  const patience: Patience = {
    waitMs: milliseconds(options, "wait"),
    monitor: options.has("monitor"),
    switchTimeoutMs: milliseconds(options, "switch-timeout"),
  };
  const address = options.has("user") ? userBusAddress() : systemBusAddress();

  const verdict = new Verdict(patience);
  Deno.addSignalListener("SIGINT", () => verdict.concludeNow());
  Deno.addSignalListener("SIGTERM", () => verdict.concludeNow());
  const { online, trouble } = await Promise.race([
    verdict.outcome,
    observe(address, subject, verdict),
  ]);
  if (online) return 0;
  if (trouble) console.error(printable(trouble));
  console.error(`${subject.target.destination} is offline`);
  return 1;
}

function subjectOf(command: string | undefined, operands: string[]): Subject {
  if (command === undefined) throw new UserError("No command given");
  const expected = COMMANDS.get(command);
  if (expected === undefined) throw new UserError(`Method ${command} not found`);
  if (operands.length !== expected) {
    const amount = operands.length < expected ? "few" : "many";
    throw new UserError(`Too ${amount} arguments for method ${command}`);
  }
  if (command === "node") return nodeSubject(operands[0]);
  return command === "agent" ? agentSubject : systemSubject;
}

function milliseconds(options: Map<string, string>, name: string): number {
  const text = options.get(name) ?? "0";
  if (!/^[+-]?\d+$/.test(text)) {
    throw new UserError(`Failed to parse --${name}: Invalid argument (expected milliseconds)`);
  }
  return Math.max(0, Math.min(Number(text), MAX_TIMER_MS));
}

function print(text: string): number {
  console.log(text);
  return 0;
}
