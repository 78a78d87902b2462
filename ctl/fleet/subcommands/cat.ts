import { UserError } from "../../../shared/text/errors.ts";
import { printableText } from "../../terminal/output.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { eachNode } from "../rollout/each_node.ts";
import { unitNames } from "../units/unit_names.ts";

/** Only a user's service manager sets that variable. */
const SYSTEMCTL_CAT = 'exec systemctl ${MANAGERPID:+--user} cat -- "$1"';

function cat(context: SubcommandContext): Promise<number> {
  const units = unitNames(context);
  return eachNode(context, {
    work: (task) =>
      task.eachUnit(units, async (unit) => {
        const argv = ["sh", "-c", SYSTEMCTL_CAT, "sh", unit];
        const { exitCode, stdout, stderr } = await task.node.run(argv, { journal: false });
        if (exitCode !== 0) throw new UserError(stderr.trim() || `exit status ${exitCode}`);
        if (task.outcomes.length > 0) task.print("");
        task.print(stdout.replace(/\n$/, "").split("\n").map(printableText));
        for (const line of stderr.split("\n").filter(Boolean)) task.remark(printableText(line));
        task.record({ unit, text: stdout });
      }),
  });
}

export const CAT: FleetSubcommand = {
  name: "cat",
  group: "Unit files",
  operands: "<nodes> <units...>",
  summary: "Print units' files, with their drop-ins",
  examples: ["web1 nginx"],
  run: cat,
};
