// `start`, `stop` and the other commands that are named for a type of job.
import type { JobType } from "../../../shared/api/client/node_client.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { Option } from "../../cli/subcommand.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { BATCH, DRY_RUN, TIMEOUT } from "../options.ts";
import { eachNode } from "../rollout/each_node.ts";
import { JobRunner } from "../rollout/job_runner.ts";
import { staysActive } from "../rollout/stays_active.ts";
import { unitNames } from "../units/unit_names.ts";

const NO_BLOCK: Option = { name: "no-block", help: "queue the jobs and do not wait for them" };
const SETTLE: Option = {
  name: "settle",
  value: "time",
  help: "with --batch, how long a unit must stay active (default 500ms)",
};

function runJobs(context: SubcommandContext): Promise<number> {
  const { options } = context;
  const type = context.subcommand as JobType;
  if (options.has("no-block") && (options.has("batch") || options.has("timeout"))) {
    throw new UserError("--no-block does not wait, so it cannot be used with --batch or --timeout");
  }
  if (options.has("settle") && !options.has("batch")) throw new UserError("--settle needs --batch");
  const units = unitNames(context);
  const check = options.has("batch") && type !== "stop" ? staysActive(context) : undefined;
  const runner = new JobRunner(context, type, check);
  return eachNode(context, {
    action: `${type} ${units.join(" ")}`,
    slow: !options.has("no-block"),
    work: (task) => runner.run(task, units),
  });
}

function jobCommand(name: JobType, summary: string, ...examples: string[]): FleetSubcommand {
  const options = [BATCH, ...name === "stop" ? [] : [SETTLE], NO_BLOCK, TIMEOUT, DRY_RUN];
  const operands = "<nodes> <units...>";
  return { name, group: "Change units", operands, summary, options, examples, run: runJobs };
}

export const START = jobCommand("start", "Start units", "web1 nginx", "'web*' nginx redis");
export const STOP = jobCommand("stop", "Stop units", "web1,web2 nginx");
export const RESTART = jobCommand("restart", "Restart units", "'web*' nginx --batch 25%");
export const RELOAD = jobCommand("reload", "Make units reload their configuration", "'web*' nginx");
export const TRY_RESTART = jobCommand(
  "try-restart",
  "Restart units that are running",
  "'*' chronyd",
);
export const RELOAD_OR_RESTART = jobCommand(
  "reload-or-restart",
  "Reload units, or restart those that cannot reload",
  "'web*' nginx",
);
