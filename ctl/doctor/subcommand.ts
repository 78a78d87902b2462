import type { Subcommand } from "../cli/subcommand.ts";

export const DOCTOR: Subcommand = {
  name: "doctor",
  summary: "Check this node's setup, and show how to fix each problem",
  options: [
    { name: "json", help: "print the findings as JSON" },
    { name: "user", help: "check the calling user's daemons" },
  ],
  examples: ["", "--json"],
  run: async ({ options }) => (await import("./report.ts")).report(options),
};
