// The commands that change a node in one transaction, and the one that lists those.
import type { Option } from "../../cli/subcommand.ts";
import type { FleetSubcommand } from "../context.ts";
import { BATCH, DRY_RUN } from "../options.ts";

const TRANSACTION: Option[] = [
  { name: "settle", value: "time", help: "how long the units must stay active (default 1s)" },
  { name: "check", value: "command", help: "a shell command that must succeed on each node" },
  {
    name: "confirm-within",
    value: "time",
    help: "a node undoes the change unless it is confirmed by then (default 60s)",
  },
  BATCH,
  DRY_RUN,
];

export const DEPLOY: FleetSubcommand = {
  name: "deploy",
  group: "Commands and files",
  operands: "<nodes> <directory>",
  summary: "Deploy files and restart units. A node that fails undoes the change",
  options: [
    { name: "restart", value: "units", help: "restart these units if a file changes" },
    ...TRANSACTION,
  ],
  examples: ["'web*' site --restart nginx --batch 1 --check /opt/site/probe"],
  usesOwnStack: true,
  run: async (context) => (await import("../deployments/deploy.ts")).deployTree(context),
};

export const ROLLBACK: FleetSubcommand = {
  name: "rollback",
  group: "Commands and files",
  operands: "<nodes>",
  summary: "Undo the last deployment or upgrade",
  options: [
    { name: "force", letter: "f", help: "overwrite files that have been changed since" },
    ...TRANSACTION,
  ],
  examples: ["'web*' --batch 1"],
  usesOwnStack: true,
  run: async (context) => (await import("../deployments/deploy.ts")).rollBack(context),
};

export const UPGRADE: FleetSubcommand = {
  name: "upgrade",
  group: "Commands and files",
  operands: "<nodes> <program>",
  summary: "Replace bluechi itself, a node at a time",
  options: TRANSACTION,
  examples: ["'*' ./bluechi --batch 10%"],
  usesOwnStack: true,
  run: async (context) => (await import("../deployments/upgrade.ts")).upgrade(context),
};

export const HISTORY: FleetSubcommand = {
  name: "history",
  group: "Commands and files",
  operands: "<nodes>",
  summary: "List who deployed what, and when",
  examples: ["web1"],
  run: async (context) => (await import("../deployments/history.ts")).listHistory(context),
};
