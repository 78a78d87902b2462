import { printable } from "../../../shared/text/printable.ts";
import { showProgress } from "../../terminal/output.ts";
import { isTerminal, terminalWidth } from "../../terminal/style.ts";
import { nameNodes, type NodeTask } from "./node_task.ts";
import { TransferMeter } from "./transfer_meter.ts";

const SPINNER = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const FRAME_MS = 120;

function describe(tasks: readonly NodeTask[], meter: TransferMeter): string {
  const working = tasks.filter(({ state }) => state === "working");
  const doing =
    meter.describe(working.flatMap(({ progress }) => progress ?? []), performance.now()) ??
      printable(working[0]?.progress?.step ?? "");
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
  const meter = new TransferMeter();
  let frame = 0;
  const timer = setInterval(() => {
    const seconds = Math.floor(++frame * FRAME_MS / 1000);
    const line = `${SPINNER[frame % SPINNER.length]} ${describe(tasks, meter)} (${seconds}s)`;
    showProgress(line.slice(0, terminalWidth() - 1));
  }, FRAME_MS);
  return {
    [Symbol.dispose](): void {
      clearInterval(timer);
      showProgress("");
    },
  };
}
