// The commands that are only for applications. `deploy` and `rollback` take them too.

import type { FleetSubcommand } from "../context.ts";

export const APPS: FleetSubcommand = {
  name: "apps",
  group: "Commands and files",
  operands: "[nodes]",
  summary: "List which node runs which release, and who still waits for one",
  options: [
    {
      name: "verify",
      help: "compare each file and unit with its release, and fail on a difference",
    },
    { name: "no-fold", help: "show each node, even those that are alike" },
  ],
  examples: ["", "@web --verify"],
  usesOwnStack: true,
  run: async (context) => (await import("../applications/list.ts")).listApplications(context),
};

export const RENDER: FleetSubcommand = {
  name: "render",
  group: "Commands and files",
  operands: "<directory>",
  summary: "Show an application as a node would get it. This needs no fleet",
  options: [
    { name: "node", value: "name", help: "the node's name" },
    { name: "group", value: "names", help: "its groups" },
    { name: "architecture", value: "name", help: "x86-64 or arm64 (default: this machine's)" },
    { name: "output", value: "directory", help: "write the files there, instead of printing them" },
  ],
  examples: ["shop --node web1 --group web,eu"],
  needsNoFleet: true,
  run: async (context) => (await import("../applications/render.ts")).render(context),
};
