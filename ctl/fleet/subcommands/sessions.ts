import type { Option } from "../../cli/subcommand.ts";
import type { FleetSubcommand } from "../context.ts";
import { AS_USER } from "../options.ts";

const PATIENCE: Option = {
  name: "patience",
  value: "time",
  help: "how long either end waits for the other before it hangs up (default and at most 5min)",
};

export const SHELL: FleetSubcommand = {
  name: "shell",
  group: "Commands and files",
  operands: "<node> [command...]",
  summary: "Open a login shell on a node, or run a command there in a terminal",
  options: [AS_USER, PATIENCE],
  note:
    `A command of one word is a line for sh. To leave a shell that does not answer, type Enter ~ .
The exit code is the shell's, or 255 if that is not known.`,
  examples: ["web1", "db --as postgres -- psql", "web1 'dmesg | less'"],
  usesOwnStack: true,
  run: async (context) => (await import("../sessions/shell.ts")).shell(context),
};

export const FORWARD: FleetSubcommand = {
  name: "forward",
  group: "Commands and files",
  operands: "<node> <ports...>",
  operandDetails: {
    ports: { help: "[[ADDRESS:]LOCAL:][HOST:]PORT, where either side can be a socket's path" },
  },
  summary: "Listen here, and connect from a node",
  options: [
    { name: "bind", value: "address", help: "listen on this address, in place of loopback" },
    { name: "stdio", help: "connect the standard input and output to one [HOST:]PORT or socket" },
    PATIENCE,
  ],
  note: "It runs until it is interrupted. A local port of 0 takes any that is free.",
  examples: [
    "web1 8081:81",
    "gateway 5432:db:5432 ./podman.sock:/run/podman/podman.sock",
    "web1 --stdio 22",
  ],
  usesOwnStack: true,
  run: async (context) => (await import("../sessions/forward.ts")).forward(context),
};
