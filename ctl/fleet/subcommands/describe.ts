import type { FleetSubcommand } from "../context.ts";

export const DESCRIBE: FleetSubcommand = {
  name: "describe",
  group: "Look at units",
  operands: "[nodes] [units...]",
  summary: "Describe units or nodes, and explain why a unit is not running",
  options: [
    {
      name: "lines",
      letter: "n",
      value: "n",
      help: "how many journal entries to show (default 10)",
    },
    { name: "no-fold", help: "show each node, even those in the same state" },
  ],
  examples: ["web1 nginx", "@web nginx -n 0", "web1"],
  usesOwnStack: true,
  run: async (context) =>
    context.operands.length < 2
      ? (await import("../descriptions/nodes.ts")).describeNodes(context)
      : (await import("../descriptions/units.ts")).describeUnits(context),
};
