import type { CommandExit } from "../../../shared/api/client/commands/remote_command.ts";
import type { OutputStream } from "../../../shared/api/client/commands/run.ts";
import { NotSupportedError } from "../../../shared/api/client/errors.ts";
import { ASSIGNMENT, newCommandUnit } from "../../../shared/api/commands.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { shellWord } from "../../../shared/text/shell_word.ts";
import { CALLS_AT_ONCE } from "../../cli/connect.ts";
import { Options } from "../../cli/options.ts";
import { printJson, write, writeToStderr } from "../../terminal/output.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { AS_USER, BATCH, DRY_RUN, durationOption, TIMEOUT } from "../options.ts";
import { runPlan } from "../rollout/each_node.ts";
import type { NodeTask } from "../rollout/node_task.ts";
import { selectNodes } from "../rollout/selection.ts";
import { printLines, runPrinting } from "../streams/run_on_node.ts";
import { hasWaitingInput, readInput, SharedInput } from "../streams/standard_input.ts";
import { runThroughJournal } from "../streams/through_journal.ts";

/** What the journal cannot do in place of streams. */
const NEED_STREAMS = ["stdin", "raw", "no-journal", "as", "env", "directory"];

const NOT_FOUND = 127;
const SHELL = /^(.*\/)?(a|ba|da|fi|k|z)?sh$/;

function writeRaw(bytes: Uint8Array, stream: OutputStream): void {
  (stream === "stdout" ? write : writeToStderr)(bytes);
}

/** A name alone takes its value from here, which keeps a secret off the command line. */
function variablesOf(options: Options): Record<string, string> {
  return Object.fromEntries(
    options.all("env").map((text) => {
      const [name, given] = text.split(/=(.*)/s);
      if (!ASSIGNMENT.test(`${name}=`)) {
        throw new UserError(`Cannot use --env '${name}': expected NAME=VALUE or NAME`);
      }
      const value = given ?? Deno.env.get(name);
      if (value !== undefined) return [name, value];
      throw new UserError(`Cannot use --env ${name}: it is not set here. Use ${name}=VALUE`);
    }),
  );
}

async function run(context: SubcommandContext): Promise<number> {
  const { operands: [operand, ...argv], options } = context;
  const timeout = durationOption(options, "timeout");
  const surroundings = {
    user: options.get("as"),
    directory: options.get("directory"),
    env: variablesOf(options),
  };
  const nodes = await selectNodes(context, operand);
  if (options.has("raw") && (nodes.names.length > 1 || options.has("json"))) {
    throw new UserError("--raw needs exactly one node, and cannot be used with --json");
  }
  if (!options.has("stdin") && hasWaitingInput()) {
    context.remark("The input is not passed to the command: use --stdin for that");
  }
  if (argv.length === 1 && SHELL.test(argv[0]) && !options.has("stdin")) {
    context.remark(
      `${argv[0]} gets no input here. For a terminal: bluechi ctl shell ${nodes.names[0]}`,
    );
  }
  const shared = options.has("stdin") && nodes.names.length > 1 ? new SharedInput() : undefined;
  const abandoned = new AbortController();
  const basics = { unit: newCommandUnit(), timeout, signal: abandoned.signal };

  async function execute(task: NodeTask): Promise<CommandExit> {
    const input = options.has("stdin") ? shared?.read() ?? readInput() : undefined;
    const settings = { ...basics, ...surroundings, input, journal: !options.has("no-journal") };
    try {
      if (!options.has("raw")) return await runPrinting(context, task, argv, settings);
      return await task.node.run(argv, { ...settings, onOutput: writeRaw });
    } catch (error) {
      const mayFallBack = !NEED_STREAMS.some((name) => options.has(name));
      if (!(error instanceof NotSupportedError && mayFallBack)) throw error;
    }
    return runThroughJournal(task.node, argv, {
      ...basics,
      onLine: (stream, line) => printLines(context, task, stream, [line]),
    });
  }

  const { outcomes, exitCode } = await runPlan(context, {
    nodes,
    action: `run ${argv.join(" ")}`,
    slow: true,
    // Each command keeps one call waiting for output. The other half is left for the input.
    nodesAtOnce: shared && CALLS_AT_ONCE / 2,
    // A line that is redrawn would tear output that is not in lines, or what is being typed.
    hidesProgress: options.has("raw") || options.has("stdin"),
    async work(task): Promise<void> {
      const { exitCode, result } = await execute(task);
      if (result === "timeout") {
        throw new UserError(`the command was stopped after --timeout ${options.get("timeout")}`);
      }
      if (exitCode !== 0 && task.isOneOfSeveral) task.remark(`Exit status ${exitCode}`);
      task.record({ unit: basics.unit, exitCode, ok: exitCode === 0 });
    },
    abandon({ node }): Promise<unknown> {
      abandoned.abort(new UserError("the command was stopped"));
      // The unit may have ended by itself, or never have begun.
      return node.api.StopUnit(basics.unit, "replace").catch(() => {});
    },
  });
  if (options.has("json")) outcomes.forEach(printJson);
  if (/[\s|;&<>]/.test(argv[0]) && outcomes.some((it) => it.exitCode === NOT_FOUND)) {
    context.remark(`No shell reads the command. For one: -- sh -c ${shellWord(argv.join(" "))}`);
  }
  if (exitCode > 1) return exitCode;
  return outcomes.reduce(
    (worst, outcome) => Math.max(worst, Number(outcome.exitCode ?? 0)),
    exitCode,
  );
}

export const RUN: FleetSubcommand = {
  name: "run",
  alias: "exec",
  group: "Commands and files",
  operands: "<nodes> <command...>",
  summary: "Run a command as a transient unit, and print its output",
  options: [
    { name: "stdin", help: "pass the standard input to the command, on every node" },
    { name: "raw", help: "print one node's output unchanged, for a pipe or a file" },
    { name: "no-journal", help: "do not copy the output to the node's journal" },
    AS_USER,
    {
      name: "env",
      value: "name[=value]",
      help: "set a variable, or pass on one that is set here",
      addedLater: true,
    },
    { name: "directory", value: "path", help: "start in this directory", addedLater: true },
    BATCH,
    TIMEOUT,
    DRY_RUN,
  ],
  examples: ["'web*' -- df -h /", "db --as postgres --raw --no-journal -- pg_dumpall"],
  usesOwnStack: true,
  run,
};
