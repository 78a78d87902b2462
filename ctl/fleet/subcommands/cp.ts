import type { FleetSubcommand } from "../context.ts";
import { BATCH, DRY_RUN } from "../options.ts";

export const CP: FleetSubcommand = {
  name: "cp",
  group: "Commands and files",
  operands: "<source> <paths...>",
  operandDetails: {
    source: { help: "a local file, - for the standard input, or NODES:PATH" },
    paths: { help: "more sources, then the destination: NODES:PATH, or a local path" },
  },
  summary: "Copy files to nodes, or from them",
  options: [
    { name: "recursive", letter: "r", help: "copy directories too" },
    { name: "mode", value: "octal", help: "the mode of the copied files, such as 600" },
    { name: "owner", value: "user:group", help: "the owner of the copied files" },
    BATCH,
    DRY_RUN,
  ],
  note: `A destination that ends in a slash is a directory, and is created if need be.
Files from several nodes go into a directory for each node.`,
  examples: ["app.conf 'web*:/etc/app/' --mode 640 --owner root:app", "-r db:/var/log/app ."],
  usesOwnStack: true,
  run: async (context) => (await import("../deployments/copy.ts")).copy(context),
};
