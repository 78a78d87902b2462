import { Command, type CommandUnknownOpts } from "@commander-js/extra-typings";
import { withExamples } from "../examples.ts";

export function doctorCommand(): CommandUnknownOpts {
  const command = new Command("doctor")
    .description("Check this node's set-up, and say how to mend what is wrong")
    .option("--json", "print the findings as JSON")
    .option("--user", "check the calling user's daemons")
    .action(async (options) => (await import("./report.ts")).report(options));
  return withExamples(command, ["sudo bluechi doctor", "bluechi doctor --json"]);
}
