import { callHelper } from "../../../shared/api/client/commands/helper.ts";
import type { SubcommandContext } from "../context.ts";
import { HELPER_PLAN } from "../deployments/helper_plan.ts";
import { runPlan } from "../rollout/each_node.ts";

/** For each node that has answered, how each of its applications differs from its release. */
export async function verifyNodes(
  context: SubcommandContext,
  names: string[],
): Promise<{ found: Map<string, Map<string, string[]>>; exitCode: number }> {
  const found = new Map<string, Map<string, string[]>>();
  const { exitCode } = await runPlan(context, {
    ...{ ...HELPER_PLAN, slow: false, nodes: { names, several: true } },
    async work({ node }): Promise<void> {
      const results = await callHelper(node, "verify", null);
      found.set(
        node.name,
        new Map(results.map(({ app, differences }) => [`${app}`, differences.map(String)])),
      );
    },
  });
  return { found, exitCode };
}
