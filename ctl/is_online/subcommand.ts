import { HELP, VERSION } from "../../shared/config/getopt.ts";
import type { Subcommand } from "../cli/subcommand.ts";

export const IS_ONLINE = {
  name: "is-online",
  summary: "Check that an agent, a node or the whole fleet is online",
  operands: "<subject> [name]",
  operandDetails: { subject: { choices: ["agent", "node", "system"] } },
  options: [
    { name: "wait", value: "time", help: "if it is offline, wait this long for it to come online" },
    { name: "monitor", help: "once it is online, keep running until it goes offline" },
    {
      name: "switch-timeout",
      value: "time",
      help: "with agent --monitor, allow this long for a switch of controller",
    },
    { name: "user", help: "ask on the calling user's bus" },
    HELP,
    VERSION,
  ],
  note: `Exits with 0 if the subject is online, and with 1 if it is not:
  agent      this node's agent is registered with a controller
  node NAME  that node is connected to the controller on this machine
  system     all nodes are connected to the controller on this machine
Give times as 5s or 1min, for example. A bare number is milliseconds.`,
  examples: ["node web1 --wait=5s"],
} as const satisfies Subcommand;
