import { GROUP_NAME_RULE, isGroupName } from "../../shared/config/values.ts";
import { isNamePattern } from "../../shared/enrolment/names.ts";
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
    addressOption("add what nodes dial, as HOST or HOST:PORT (default: this machine's addresses)"),
    { name: "forget", value: "hosts", help: "have the nodes forget these addresses" },
    { name: "name", value: "name", help: "this machine's name as a node (default: its host name)" },
    timeOption("lifetime", "how long each certificate is valid (default: 365d)", "5s"),
    { name: "ca", value: "dir", help: "take over a CA that 'bluechi cert init' has made" },
    { name: "rebuild", help: "make a lost state again from the controller's config" },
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
    {
      name: "pattern",
      value: "glob",
      help: "make one token for many machines, whose names must match this",
      check: (text) =>
        isNamePattern(text) ? undefined : "Expected a glob of names, such as 'kiosk-*'.",
    },
    {
      name: "uses",
      value: "n",
      help: "how many machines may use that token",
      check: (text) =>
        /^[1-9]\d{0,4}$/.test(text) ? undefined : "Expected a number from 1 to 99999.",
    },
    { name: "list", help: "list the pending invitations" },
    { name: "withdraw", help: "withdraw the invitations of these names, patterns or ids" },
    { name: "json", help: "print the result as JSON" },
  ],
  examples: [
    "web1 web2 --group web",
    "--pattern 'kiosk-*' --uses 100 --ttl 30d",
    "--list",
    "--withdraw web2",
  ],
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
    {
      name: "name",
      value: "name",
      help: "for a token of many machines, this one's name (default: its host name)",
    },
    addressOption("connect to these, as HOST or HOST:PORT, instead of those in the token"),
    {
      name: "timeout",
      value: "time",
      default: "10min",
      help: "how long to wait for the network and the controller, or infinity",
      check: (text) =>
        parseDuration(text) >= 0 ? undefined : "Expected a time such as 30s, or infinity.",
    },
    {
      name: "metered",
      help: "the link is paid by the byte: send as little as possible while idle",
    },
    {
      name: "force",
      help: "join even if this machine is online under another name, or in another fleet",
    },
  ],
  examples: ["TOKEN", "--file /run/token"],
  run: async (args) => (await import("./join/join.ts")).join(args),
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

function groupChange(action: "add" | "remove", summary: string): Subcommand {
  return {
    name: action,
    summary,
    operands: "<group> <nodes...>",
    operandDetails: { nodes: { help: "names, globs or other groups, as for 'bluechi ctl'" } },
    options: [],
    examples: ["canary web1 web2", "eu 'paris-*'"],
    run: async (args) => (await import("./group.ts")).changeGroup(action, args),
  };
}

const GROUPS: Subcommand = {
  name: "group",
  group: GROUP,
  summary: "Put nodes in groups, take them out, or list the groups",
  examples: ["add canary web1", "list"],
  subcommands: [
    groupChange("add", "Put nodes in a group"),
    groupChange("remove", "Take nodes out of a group"),
    {
      name: "list",
      summary: "List the groups, with their nodes",
      options: [{ name: "json", help: "print the result as JSON" }],
      examples: [""],
      run: async (args) => (await import("./group.ts")).listGroups(args),
    },
  ],
};

const BACKUP: Subcommand = {
  name: "backup",
  group: GROUP,
  summary: "Write the controller's CA, nodes, config and held releases to one file",
  operands: "<file>",
  options: [],
  examples: ["/root/fleet.tar.gz"],
  run: async (args) => (await import("./backup/backup.ts")).backup(args),
};

const RESTORE: Subcommand = {
  name: "restore",
  group: GROUP,
  summary: "Make this machine the controller that a backup is of",
  operands: "<file>",
  options: [
    addressOption("add what nodes dial, as for init"),
    { name: "force", help: "restore even if this machine is a controller already" },
  ],
  examples: ["/root/fleet.tar.gz"],
  run: async (args) => (await import("./backup/restore.ts")).restore(args),
};

export const SETUP_SUBCOMMANDS: readonly Subcommand[] = [
  INIT,
  INVITE,
  JOIN,
  EVICT,
  GROUPS,
  STANDBY,
  BACKUP,
  RESTORE,
];
