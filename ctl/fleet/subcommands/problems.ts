import { THRESHOLD } from "../../diagnosis/problems/thresholds.ts";
import type { FleetSubcommand } from "../context.ts";

export const PROBLEMS: FleetSubcommand = {
  name: "problems",
  group: "Look at units",
  operands: "[nodes]",
  summary: "List what needs attention, and exit 1 if anything does",
  options: [{ name: "watch", letter: "w", help: "look again every 5 seconds" }, THRESHOLD],
  examples: ["", "@web --threshold disk=80%", "--watch"],
  usesOwnStack: true,
  run: async (context) => (await import("../descriptions/problems.ts")).showProblems(context),
};
