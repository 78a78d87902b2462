import { Command, type CommandUnknownOpts } from "@commander-js/extra-typings";
import { NOTICES_PATH, readShipped } from "./shipped.ts";
import { withExamples } from "../examples.ts";

export function licensesCommand(): CommandUnknownOpts {
  const command = new Command("licenses")
    .description("Print the licence notices of the runtime and the libraries in this program")
    .action(async () =>
      (await import("../terminal/output.ts")).write(readShipped().files[NOTICES_PATH])
    );
  return withExamples(command, ["bluechi licenses | less"]);
}
