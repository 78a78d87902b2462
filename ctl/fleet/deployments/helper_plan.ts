import type { HelperOptions } from "../../../shared/api/client/commands/helper.ts";
import { WRITES_AT_ONCE } from "../../../shared/api/commands.ts";
import { formatBytes } from "../../../shared/text/bytes.ts";
import { printable } from "../../../shared/text/printable.ts";
import { CALLS_AT_ONCE } from "../../cli/connect.ts";
import { printToStderr } from "../../terminal/output.ts";
import type { Plan } from "../rollout/each_node.ts";
import { NodeTask } from "../rollout/node_task.ts";

const LONG_TRANSFER_BYTES = 1024 * 1024;

/** What the plans that use nodes' helpers have in common. */
export const HELPER_PLAN: Partial<Plan> = {
  slow: true,
  handlesDryRun: true,
  // With more, a confirmation could wait behind other nodes' calls.
  nodesAtOnce: Math.floor(CALLS_AT_ONCE / WRITES_AT_ONCE),
};

/** Shows what a node's helper says on its way. */
export function listenersOf(
  task: NodeTask,
): Pick<HelperOptions, "onProgress" | "onWarning" | "onTransferred"> {
  return {
    onProgress: task.showProgress,
    onWarning: (text) => task.warn(text),
    onTransferred(totalBytes, linkBytes): void {
      if (totalBytes < LONG_TRANSFER_BYTES) return;
      task.note({ linkBytes });
      task.remark(`${formatBytes(totalBytes)} of files took ${formatBytes(linkBytes)} on the link`);
    },
  };
}

/** For a warning about the files here, which concerns all nodes. */
export function printWarning(text: string): void {
  printToStderr(printable(`Warning: ${text}`));
}
