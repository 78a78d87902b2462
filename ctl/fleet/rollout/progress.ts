import { formatBytes } from "../../../shared/text/bytes.ts";
import { printable } from "../../../shared/text/printable.ts";
import { showProgress } from "../../terminal/output.ts";
import { isTerminal, terminalWidth } from "../../terminal/style.ts";
import { nameNodes, type NodeTask } from "./node_task.ts";

const SPINNER = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const BAR_WIDTH = 20;
const FRAME_MS = 120;

/** One bar for all the transfers that are under way. */
function describeTransfers(tasks: readonly NodeTask[]): string | undefined {
  const sum = (name: "bytes" | "totalBytes"): number =>
    tasks.reduce((sum, { progress }) => sum + (progress?.[name] ?? 0), 0);
  const [bytes, total] = [sum("bytes"), sum("totalBytes")];
  if (total === 0) return undefined;
  const bar = "#".repeat(Math.floor(BAR_WIDTH * bytes / total)).padEnd(BAR_WIDTH, ".");
  return `[${bar}] ${formatBytes(bytes)} of ${formatBytes(total)}`;
}

function describe(tasks: readonly NodeTask[]): string {
  const working = tasks.filter(({ state }) => state === "working");
  const doing = describeTransfers(working) ?? printable(working[0]?.progress?.step ?? "");
  const waiting = `waiting for ${nameNodes(working, 4)}${doing && `: ${doing}`}`;
  if (tasks.length === 1) return waiting;
  const finished = tasks.filter(({ state }) => state === "finished");
  const failed = finished.filter(({ ok }) => !ok).length;
  const failures = failed ? `, ${failed} failed` : "";
  return `${finished.length}/${tasks.length} nodes${failures}, ${waiting}`;
}

/** On a terminal, keeps one line up to date with how far the tasks are, until disposed. */
export function trackProgress(tasks: readonly NodeTask[]): Disposable | undefined {
  // A pager or `grep` behind a pipe writes to the same terminal, and would tear the line.
  if (!isTerminal(Deno.stderr) || !isTerminal(Deno.stdout)) return undefined;
  let frame = 0;
  const timer = setInterval(() => {
    const seconds = Math.floor(++frame * FRAME_MS / 1000);
    const line = `${SPINNER[frame % SPINNER.length]} ${describe(tasks)} (${seconds}s)`;
    showProgress(line.slice(0, terminalWidth() - 1));
  }, FRAME_MS);
  return {
    [Symbol.dispose](): void {
      clearInterval(timer);
      showProgress("");
    },
  };
}
