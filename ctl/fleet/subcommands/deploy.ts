// The commands that change a node in one transaction, and the one that lists those.
import { exists } from "../../../shared/os/exists.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { Option } from "../../cli/subcommand.ts";
import type { FleetSubcommand } from "../context.ts";
import { BATCH, DRY_RUN } from "../options.ts";

const APP: Option = { name: "app", value: "name", help: "only this application", addedLater: true };

const TRANSACTION: Option[] = [
  {
    name: "validate",
    value: "command",
    help: "a shell command that must succeed once the files are in place, before any restart",
    addedLater: true,
  },
  { name: "settle", value: "time", help: "how long the units must stay active (default 1s)" },
  { name: "check", value: "command", help: "a shell command that must succeed on each node" },
  {
    name: "check-within",
    value: "time",
    help: "try a failing check again for this long",
    addedLater: true,
  },
  {
    name: "confirm-within",
    value: "time",
    help: "one limit for all steps, after which a node undoes the change",
  },
  {
    name: "discard-pending",
    help: "go on even if an earlier deployment cannot be undone",
    addedLater: true,
  },
  BATCH,
  DRY_RUN,
];

export const DEPLOY: FleetSubcommand = {
  name: "deploy",
  group: "Commands and files",
  operands: "<nodes> <directory>",
  summary: "Deploy an application or a tree of files. A node that fails undoes the change",
  options: [
    { name: "restart", value: "units", help: "restart these units if a file changes" },
    {
      name: "reload",
      value: "units",
      help: "reload these units if a file changes",
      addedLater: true,
    },
    {
      name: "catch-up",
      help: "give the application to nodes that are offline when they return",
      addedLater: true,
    },
    { name: "exclude", value: "pattern", help: "leave out the files that match", addedLater: true },
    ...TRANSACTION,
  ],
  examples: [
    "'web*' site --restart nginx --batch 1 --check /opt/site/probe",
    "'web*' config --validate /opt/site/lint --reload nginx",
  ],
  usesOwnStack: true,
  async run(context): Promise<number> {
    if (exists(`${context.operands[1]}/bluechi.toml`)) {
      return (await import("../applications/deploy.ts")).deployApplication(context);
    }
    if (context.options.has("catch-up")) {
      throw new UserError(
        `--catch-up is for applications, and ${context.operands[1]} has no bluechi.toml`,
      );
    }
    return (await import("../deployments/deploy.ts")).deployTree(context);
  },
};

export const ROLLBACK: FleetSubcommand = {
  name: "rollback",
  group: "Commands and files",
  operands: "<nodes>",
  summary: "Undo the last deployment or upgrade",
  options: [
    { name: "force", letter: "f", help: "overwrite files that have been changed since" },
    {
      name: "deployment",
      value: "id",
      help: "undo this deployment, by its number or the id of its roll",
      addedLater: true,
    },
    APP,
    {
      name: "to",
      value: "version",
      help: "with --app: go back to this version or release",
      addedLater: true,
    },
    { name: "yes", letter: "y", help: "go on without asking", addedLater: true },
    ...TRANSACTION,
  ],
  examples: ["'web*' --batch 1", "web1 --deployment 4 --dry-run"],
  usesOwnStack: true,
  run: async (context) => (await import("../deployments/rollback.ts")).rollBack(context),
};

export const UNDEPLOY: FleetSubcommand = {
  name: "undeploy",
  group: "Commands and files",
  operands: "<nodes> <application>",
  summary: "Stop an application and remove its files. Its data stays",
  options: TRANSACTION,
  examples: ["@web shop"],
  usesOwnStack: true,
  run: async (context) => (await import("../applications/undeploy.ts")).undeploy(context),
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
  options: [APP],
  examples: ["web1"],
  run: async (context) => (await import("../deployments/history.ts")).listHistory(context),
};
