// Manual pages and completion scripts, which every installation gets.
import { subcommandPages } from "../../ctl/cli/manual.ts";
import { COMPLETION_SCRIPTS } from "../../ctl/completion/scripts.ts";
import { BLUECHI } from "../../ctl/subcommands.ts";
import { configPages } from "./config_pages.ts";

const COMPLETIONS = {
  bash: ["bash-completion/completions/bluechi", "bash-completion/completions/bluechictl"],
  zsh: ["zsh/vendor-completions/_bluechi"],
  fish: ["fish/vendor_completions.d/bluechi.fish", "fish/vendor_completions.d/bluechictl.fish"],
};

/** Text by path, relative to the root of an installation. */
export function manuals(): Record<string, string> {
  const alias = ["bluechictl.1", ".so man1/bluechi-ctl.1\n"];
  return Object.fromEntries([
    ...[...subcommandPages(BLUECHI), ...configPages(), alias].map((
      [name, roff],
    ) => [`usr/share/man/man${name.at(-1)}/${name}`, roff]),
    ...Object.entries(COMPLETIONS).flatMap(([shell, paths]) =>
      paths.map((path) => [`usr/share/${path}`, COMPLETION_SCRIPTS[shell]])
    ),
  ]);
}
