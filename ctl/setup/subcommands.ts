import { GROUP_NAME_RULE, isGroupName } from "../../shared/config/values.ts";
import { parseDuration } from "../../shared/text/time.ts";
import type { Option, Subcommand } from "../cli/subcommand.ts";

const GROUP = "Set up a fleet";
const LONGEST_TIME = "10y";

function timeOption(name: string, help: string, shortest: string): Option {
  const check = (text: string): string | undefined => {
    const ms = parseDuration(text);
    if (ms >= parseDuration(shortest) && ms <= parseDuration(LONGEST_TIME)) return undefined;
    return `Expected a time such as 12h or 30d, from ${shortest} to ${LONGEST_TIME}.`;
  };
  return { name, value: "time", help, check };
}

function addressOption(help: string): Option {
  return { name: "address", value: "hosts", help };
}

const INIT: Subcommand = {
  name: "init",
  group: GROUP,
  summary: "Make this machine the controller of an encrypted fleet",
  options: [
    addressOption("the names or addresses that nodes dial (default: this machine's)"),
    { name: "name", value: "name", help: "this machine's name as a node (default: its host name)" },
    timeOption("lifetime", "how long each certificate is valid (default: 365d)", "5s"),
    { name: "ca", value: "dir", help: "take over a CA that 'bluechi cert init' has made" },
    { name: "dry-run", help: "say what would change, and change nothing" },
  ],
  note: "It is safe to run again: existing settings and nodes are kept.",
  examples: ["", "--address 192.0.2.1,main.example.com"],
  run: async (args) => (await import("./init/init.ts")).init(args),
};

const INVITE: Subcommand = {
  name: "invite",
  group: GROUP,
  summary: "Allow nodes, and print a join command for each",
  operands: "[name...]",
  options: [
    { ...timeOption("ttl", "how long the tokens are valid", "1s"), default: "24h" },
    {
      name: "group",
      value: "groups",
      help: "put the nodes in these groups, such as web,eu",
      check: (text) =>
        text.split(",").every(isGroupName) ? undefined : `Expected names of ${GROUP_NAME_RULE}.`,
    },
    { name: "list", help: "list the pending invitations" },
    { name: "withdraw", help: "withdraw the invitations of these names" },
    { name: "json", help: "print the result as JSON" },
  ],
  examples: ["web1 web2 --group web", "--list", "--withdraw web2"],
  run: async (args) => (await import("./invite.ts")).invite(args),
};

const JOIN: Subcommand = {
  name: "join",
  group: GROUP,
  summary: "Make this machine a node, with a token from invite",
  operands: "[token]",
  operandDetails: { token: { help: "if omitted, the token is read from the standard input" } },
  options: [
    { name: "file", value: "file", help: "read the token from this file" },
    addressOption("connect to these addresses instead of those in the token"),
    {
      name: "force",
      help: "join even if this machine is online under another name, or in another fleet",
    },
  ],
  examples: ["TOKEN", "--file /run/token"],
  run: async (args) => (await import("./join.ts")).join(args),
};

const EVICT: Subcommand = {
  name: "evict",
  group: GROUP,
  summary: "Disconnect nodes, and permanently revoke their keys",
  operands: "<name...>",
  options: [],
  examples: ["web2"],
  run: async (args) => (await import("./evict.ts")).evict(args),
};

const STANDBY: Subcommand = {
  name: "standby",
  group: GROUP,
  summary: "Have a node run a second controller, for failover",
  operands: "<name>",
  options: [
    addressOption("the standby's addresses (default: the address that its agent connects from)"),
  ],
  examples: ["spare"],
  run: async (args) => (await import("./standby.ts")).addStandby(args),
};

export const SETUP_SUBCOMMANDS: readonly Subcommand[] = [INIT, INVITE, JOIN, EVICT, STANDBY];
