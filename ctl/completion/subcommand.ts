import type { Subcommand } from "../cli/subcommand.ts";

export const COMPLETION: Subcommand = {
  name: "completion",
  summary: "Print a script that completes commands, nodes and units",
  operands: "<shell>",
  operandDetails: { shell: { help: "the shell", choices: ["bash", "zsh", "fish"] } },
  note: "For the current shell: source <(bluechi completion bash)",
  examples: ["fish >~/.config/fish/completions/bluechi.fish"],
  async run({ operands: [shell] }): Promise<void> {
    console.log((await import("./scripts.ts")).COMPLETION_SCRIPTS[shell].trimEnd());
  },
};
