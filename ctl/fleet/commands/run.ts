import { UserError } from "../../../shared/text/errors.ts";
import { printableText, printJson } from "../../terminal/output.ts";
import type { CommandContext, FleetCommand } from "../context.ts";
import { BATCH, DRY_RUN, durationOption, TIMEOUT } from "../options.ts";
import { runPlan } from "../rollout/each_node.ts";
import type { NodeTask } from "../rollout/node_task.ts";
import { newUnitName, type OutputLine, runTransient } from "../units/transient_command.ts";

async function run(context: CommandContext): Promise<number> {
  const { operands: [, ...argv], options } = context;
  const timeout = durationOption(options, "timeout");
  const unit = newUnitName();
  const abandoned = new AbortController();

  function pass(task: NodeTask, { stream, line }: OutputLine): void {
    if (options.has("json")) printJson({ node: task.node.name, stream, line });
    else if (stream === "stdout") task.print(printableText(line));
    else task.remark(printableText(line));
  }

  async function work(task: NodeTask): Promise<void> {
    const deadline = performance.now() + (timeout ?? Infinity);
    const onLine = (line: OutputLine): void => pass(task, line);
    const exitCode = await runTransient(task.node, unit, argv, {
      timeout,
      signal: abandoned.signal,
      onLine,
    });
    if (exitCode > 128 && performance.now() >= deadline) {
      throw new UserError(`the command was stopped after --timeout ${options.get("timeout")}`);
    }
    if (exitCode !== 0 && task.isOneOfSeveral) task.remark(`Exit status ${exitCode}`);
    task.record({ unit, exitCode, ok: exitCode === 0 });
  }

  const { outcomes, exitCode } = await runPlan(context, {
    action: `run ${argv.join(" ")}`,
    slow: true,
    work,
    abandon({ node }): Promise<unknown> {
      abandoned.abort(new UserError("the command was not started"));
      // The unit may have ended by itself, or never have begun.
      return node.api.StopUnit(unit, "replace").catch(() => {});
    },
  });
  if (options.has("json")) outcomes.forEach(printJson);
  if (exitCode > 1) return exitCode;
  return outcomes.reduce(
    (worst, outcome) => Math.max(worst, Number(outcome.exitCode ?? 0)),
    exitCode,
  );
}

export const RUN: FleetCommand = {
  name: "run",
  alias: "exec",
  group: "Change units",
  operands: "<nodes> <command...>",
  summary: "Run a command as a transient unit, and print its output",
  options: [BATCH, TIMEOUT, DRY_RUN],
  examples: ["'web*' -- df -h /"],
  run,
};
