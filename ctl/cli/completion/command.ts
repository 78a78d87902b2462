import { Argument, Command, type CommandUnknownOpts } from "@commander-js/extra-typings";
import { withExamples } from "../../examples.ts";

export function completionCommand(): CommandUnknownOpts {
  const command = new Command("completion")
    .description("Print a script that completes commands, nodes and units")
    .addArgument(new Argument("<shell>", "the shell").choices(["bash", "zsh", "fish"] as const))
    .action(async (shell) => {
      console.log((await import("./scripts.ts")).COMPLETION_SCRIPTS[shell].trimEnd());
    });
  return withExamples(command, [
    "source <(bluechi completion bash)",
    "bluechi completion fish >~/.config/fish/completions/bluechi.fish",
  ]);
}
