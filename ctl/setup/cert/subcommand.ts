import type { Option, Subcommand } from "../../cli/subcommand.ts";

const MAX_DAYS = 36_500;

const DIRECTORY: Option = {
  name: "dir",
  value: "dir",
  help: "where the CA is kept",
  default: "bluechi-ca",
};
const JSON_RESULT: Option = { name: "json", help: "print the result as JSON" };
const DAYS: Option = {
  name: "days",
  value: "days",
  help: "how long the certificate is valid",
  check: (text) =>
    /^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= MAX_DAYS
      ? undefined
      : `Expected a whole number from 1 to ${MAX_DAYS}.`,
};

const INIT: Subcommand = {
  name: "init",
  summary: "Make the certificate authority (CA) of a fleet",
  options: [DIRECTORY, { ...DAYS, default: "3650" }, JSON_RESULT],
  examples: ["", "--dir /root/fleet-ca"],
  run: async ({ options }) => (await import("./init.ts")).init(options),
};

const ISSUE: Subcommand = {
  name: "issue",
  summary: "Make the key, certificate and config of each node, or of a controller",
  operands: "<name...>",
  operandDetails: {
    name: { help: "node names; with --controller, each name or address that agents dial" },
  },
  options: [
    { name: "controller", help: "make one certificate, for a controller" },
    DIRECTORY,
    { name: "out", value: "dir", help: "where to put the files, if not beside the CA" },
    { ...DAYS, default: "730" },
    JSON_RESULT,
  ],
  examples: ["--controller main.example.com 192.0.2.1", "web1 web2 db1", "--out renewed web1"],
  run: async (args) => (await import("./issue.ts")).issue(args),
};

const LIST: Subcommand = {
  name: "list",
  summary: "Show when each certificate of this machine, and of its nodes, expires",
  options: [
    { name: "dir", value: "dir", help: "list the certificates in a CA's directory instead" },
    JSON_RESULT,
  ],
  examples: ["", "--dir bluechi-ca"],
  run: async ({ options }) =>
    (await import("./list.ts")).list(options, DIRECTORY.default as string),
};

export const CERT: Subcommand = {
  name: "cert",
  summary: "List certificates, or make them with a CA that is kept off the fleet",
  examples: ["list", "init", "issue --controller 192.0.2.1", "issue web1 web2"],
  subcommands: [LIST, INIT, ISSUE],
};
