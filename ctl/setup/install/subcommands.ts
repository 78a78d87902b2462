import { NOTICES_PATH, readShipped } from "../../../shared/installation/shipped.ts";
import type { Subcommand } from "../../cli/subcommand.ts";
import { write } from "../../terminal/output.ts";

export const INSTALL: Subcommand = {
  name: "install",
  summary: "Install this binary with its units, bus policy and BlueChi's program names",
  options: [{
    name: "root",
    value: "dir",
    help: "write under this directory only, and touch no running system",
  }, { name: "ansible", help: "install only Ansible's plugins, for this user" }],
  examples: ["", "--root image/rootfs", "--ansible"],
  run: async ({ options }) =>
    options.has("ansible")
      ? (await import("./ansible_plugins.ts")).installPlugins(options.get("root"))
      : (await import("./install.ts")).install(options.get("root")),
};

export const UNINSTALL: Subcommand = {
  name: "uninstall",
  summary: "Stop the daemons and remove what install wrote, keeping /etc/bluechi",
  options: [{
    name: "root",
    value: "dir",
    help: "remove under this directory only, and touch no running system",
  }, { name: "ansible", help: "remove only this user's plugins for Ansible" }],
  examples: [""],
  run: async ({ options }) =>
    options.has("ansible")
      ? (await import("./ansible_plugins.ts")).uninstallPlugins(options.get("root"))
      : (await import("./uninstall.ts")).uninstall(options.get("root")),
};

export const LICENSES: Subcommand = {
  name: "licenses",
  summary: "Print the licence notices of the runtime and the libraries in this program",
  examples: ["| less"],
  run: () => Promise.resolve(write(readShipped().files[NOTICES_PATH])),
};
