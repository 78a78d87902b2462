// The commands that address a node's systemd or a daemon as a whole.
import { toChange } from "../../../shared/api/client/records.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { didYouMean } from "../../../shared/text/nearest.ts";
import { printable } from "../../../shared/text/printable.ts";
import { printJson } from "../../terminal/output.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { DRY_RUN } from "../options.ts";
import { eachNode } from "../rollout/each_node.ts";
import { unitName } from "../units/unit_names.ts";

const LOG_LEVELS = ["DEBUG", "INFO", "WARN", "ERROR"];

function daemonReload(context: SubcommandContext): Promise<number> {
  return eachNode(context, {
    action: "reload systemd",
    work: (task) => task.node.api.Reload().then(() => task.record()),
  });
}

function getDefault(context: SubcommandContext): Promise<number> {
  return eachNode(context, {
    async work(task): Promise<void> {
      const target = await task.node.api.GetDefaultTarget();
      task.print(printable(target));
      task.record({ target });
    },
  });
}

function setDefault(context: SubcommandContext): Promise<number> {
  const [, name] = context.operands;
  const target = context.literalNames ? name : unitName(name, "target");
  if (!target.endsWith("target")) throw new UserError(`Unit '${target}' is not a target unit`);
  return eachNode(context, {
    action: `make ${target} the default`,
    async work(task): Promise<void> {
      const changes = await task.node.api.SetDefaultTarget(target, true);
      task.print(printable(`[${changes.map((change) => `(${change.join(" ")}),`).join("")}]`));
      task.record({ changes: changes.map(toChange) });
    },
  });
}

async function setLogLevel(context: SubcommandContext): Promise<number> {
  const { client, operands, options } = context;
  const given = operands[operands.length - 1];
  const level = given.toUpperCase();
  if (!LOG_LEVELS.includes(level)) {
    throw new UserError(
      `Unknown log level '${given}': expected ${LOG_LEVELS.join(", ")}${
        didYouMean(given, LOG_LEVELS)
      }`,
    );
  }
  if (operands.length > 1) {
    return eachNode(context, {
      work: (task) => task.node.api.SetLogLevel(level).then(() => task.record()),
    });
  }
  await client.controller.SetLogLevel(level);
  if (options.has("json")) printJson({ ok: true });
  return 0;
}

export const DAEMON_RELOAD: FleetSubcommand = {
  name: "daemon-reload",
  group: "Unit files",
  operands: "<nodes>",
  summary: "Make systemd read its unit files again",
  options: [DRY_RUN],
  examples: ["'*'"],
  run: daemonReload,
};

export const GET_DEFAULT: FleetSubcommand = {
  name: "get-default",
  group: "Unit files",
  operands: "<nodes>",
  summary: "Print the target that nodes boot into",
  examples: ["web1"],
  run: getDefault,
};

export const SET_DEFAULT: FleetSubcommand = {
  name: "set-default",
  group: "Unit files",
  operands: "<nodes> <target>",
  summary: "Choose the target that nodes boot into",
  options: [DRY_RUN],
  examples: ["web1 multi-user.target"],
  run: setDefault,
};

export const SET_LOGLEVEL: FleetSubcommand = {
  name: "set-loglevel",
  operandDetails: { level: { choices: LOG_LEVELS } },
  group: "Nodes and jobs",
  operands: "[nodes] <level>",
  summary: "Set the log level of agents, or of the controller if no node is given",
  examples: ["DEBUG", "web1 WARN"],
  run: setLogLevel,
};
