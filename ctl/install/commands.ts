import { Command, type CommandUnknownOpts } from "@commander-js/extra-typings";
import { withExamples } from "../examples.ts";

export function installCommands(): CommandUnknownOpts[] {
  const install = new Command("install")
    .description("Install this binary with its units, bus policy and BlueChi's program names")
    .option("--root <dir>", "write under this directory only, and touch no running system")
    .action(async ({ root }) => (await import("./install.ts")).install(root));
  const uninstall = new Command("uninstall")
    .description("Stop the daemons and remove what install wrote, keeping /etc/bluechi")
    .option("--root <dir>", "remove under this directory only, and touch no running system")
    .action(async ({ root }) => (await import("./uninstall.ts")).uninstall(root));
  return [
    withExamples(install, ["sudo ./bluechi install", "bluechi install --root image/rootfs"]),
    withExamples(uninstall, ["sudo bluechi uninstall"]),
  ];
}
