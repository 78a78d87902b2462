import { WRITES_AT_ONCE } from "../../../shared/api/commands.ts";
import { CALLS_AT_ONCE } from "../../cli/connect.ts";
import type { Plan } from "../rollout/each_node.ts";

/** What the plans that use nodes' helpers have in common. */
export const HELPER_PLAN: Partial<Plan> = {
  slow: true,
  handlesDryRun: true,
  // With more, a confirmation could wait behind other nodes' calls.
  nodesAtOnce: Math.floor(CALLS_AT_ONCE / WRITES_AT_ONCE),
};
