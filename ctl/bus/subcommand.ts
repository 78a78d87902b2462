import type { Subcommand } from "../cli/subcommand.ts";
import type { Verb } from "./run.ts";

const CONTROLLER = "org.eclipse.bluechi /org/eclipse/bluechi";
const SYSTEMD = "org.freedesktop.systemd1 /org/freedesktop/systemd1";
const VALUES = "[signature] [argument...]";

function verb(name: Verb, operands: string, summary: string, example: string): Subcommand {
  const run: Subcommand["run"] = async (args) => (await import("./run.ts")).run(name, args);
  return { name, operands, summary, examples: [example], run };
}

export const BUS: Subcommand = {
  name: "bus",
  summary: "Inspect and call the local D-Bus, as busctl does",
  options: [
    { name: "system", help: "use the system bus (the default)" },
    { name: "user", help: "use the user bus" },
    { name: "address", value: "address", help: "use the bus at this address" },
    { name: "host", letter: "H", value: "host", help: "is refused", hidden: true },
    { name: "machine", letter: "M", value: "container", help: "is refused", hidden: true },
    { name: "timeout", value: "time", help: "wait this long for a reply (default: 25s)" },
    { name: "verbose", help: "show values in their long form" },
    { name: "json", value: "form", help: "show JSON", choices: ["short", "pretty", "off"] },
    { name: "j", help: "show JSON: pretty on a terminal, otherwise short" },
    { name: "quiet", letter: "q", help: "call: do not show the results" },
    { name: "expect-reply", value: "bool", help: "call: wait for a reply (default: yes)" },
    {
      name: "auto-start",
      value: "bool",
      help: "call: let the bus start the service (default: yes)",
    },
    { name: "destination", value: "service", help: "emit: send only to this service" },
    { name: "unique", help: "list: show unique names" },
    { name: "acquired", help: "list: show well-known names that have an owner" },
    { name: "activatable", help: "list: show names that the bus can start" },
    { name: "list", help: "tree: show a flat list of paths" },
    { name: "xml-interface", help: "introspect: print the raw XML" },
    { name: "full", letter: "l", help: "introspect: do not shorten values on a terminal" },
    { name: "no-legend", help: "omit the column headers" },
    { name: "no-pager", help: "has no effect", hidden: true },
    {
      name: "match",
      value: "rule",
      help: "monitor, capture: only messages that match this rule (can be repeated)",
    },
    {
      name: "size",
      value: "bytes",
      help: "capture: truncate each message to this size (default: 4096)",
    },
  ],
  examples: ["list", `introspect ${CONTROLLER}`],
  subcommands: [
    verb("list", "", "List the names on the bus", "--acquired"),
    verb("status", "[service]", "Show who owns a name, or the bus itself", "org.eclipse.bluechi"),
    verb("tree", "[service...]", "Show the objects of services", "org.eclipse.bluechi"),
    verb("introspect", "<service> <object> [interface]", "Show an object's members", CONTROLLER),
    verb(
      "call",
      `<service> <object> <interface> <method> ${VALUES}`,
      "Call a method and show its results",
      `${CONTROLLER} org.eclipse.bluechi.Controller GetNode s web1`,
    ),
    verb(
      "emit",
      `<object> <interface> <signal> ${VALUES}`,
      "Send a signal",
      "/org/example org.example.Test Changed 'a{sv}' 2 One s Eins Two u 2",
    ),
    verb(
      "get-property",
      "<service> <object> <interface> <property...>",
      "Read properties",
      `${CONTROLLER} org.eclipse.bluechi.Controller Status`,
    ),
    verb(
      "set-property",
      "<service> <object> <interface> <property> <signature> <argument...>",
      "Write a property",
      `${SYSTEMD} org.freedesktop.systemd1.Manager LogLevel s debug`,
    ),
    verb(
      "monitor",
      "[service...]",
      "Show the messages on the bus as they pass",
      "org.eclipse.bluechi",
    ),
    verb(
      "capture",
      "[service...]",
      "Write the messages on the bus as pcapng, for Wireshark",
      "> bus.pcapng",
    ),
  ],
};
