import type {
  OutputStream,
  RunOptions,
  RunResult,
} from "../../../shared/api/client/commands/run.ts";
import { print, printableText, toJson } from "../../terminal/output.ts";
import type { SubcommandContext } from "../context.ts";
import type { NodeTask } from "../rollout/node_task.ts";
import { LineSplitter } from "./lines.ts";

export function printLines(
  { options }: SubcommandContext,
  task: NodeTask,
  stream: OutputStream,
  lines: readonly string[],
): void {
  if (options.has("json")) {
    print(lines.map((line) => toJson({ node: task.node.name, stream, line })));
  } else if (stream === "stdout") task.print(lines.map(printableText));
  else for (const line of lines) task.remark(printableText(line));
}

/** Runs a command, and prints its output line by line. */
export async function runPrinting(
  context: SubcommandContext,
  task: NodeTask,
  argv: readonly string[],
  options: RunOptions,
): Promise<RunResult> {
  const splitters = { stdout: new LineSplitter(), stderr: new LineSplitter() };
  const onOutput = (bytes: Uint8Array, stream: OutputStream): void =>
    printLines(context, task, stream, splitters[stream].push(bytes));
  try {
    return await task.node.run(argv, { ...options, onOutput });
  } finally {
    for (const stream of ["stdout", "stderr"] as const) {
      printLines(context, task, stream, splitters[stream].end());
    }
  }
}
