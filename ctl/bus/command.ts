import { Command, type CommandUnknownOpts, Option } from "@commander-js/extra-typings";
import { withExamples } from "../examples.ts";
import type { Flags, Verb } from "./run.ts";

const CONTROLLER = "org.eclipse.bluechi /org/eclipse/bluechi";
const SYSTEMD = "org.freedesktop.systemd1 /org/freedesktop/systemd1";
const VALUES = "[signature] [argument...]";

const VERBS: Record<Verb, [operands: string, summary: string, example: string]> = {
  "list": ["", "List the names on the bus", "--acquired"],
  "status": ["[service]", "Show who owns a name, or the bus itself", "org.eclipse.bluechi"],
  "tree": ["[service...]", "Show the objects of services", "org.eclipse.bluechi"],
  "introspect": ["<service> <object> [interface]", "Show an object's members", CONTROLLER],
  "call": [
    `<service> <object> <interface> <method> ${VALUES}`,
    "Call a method and show its results",
    `${CONTROLLER} org.eclipse.bluechi.Controller GetNode s web1`,
  ],
  "emit": [
    `<object> <interface> <signal> ${VALUES}`,
    "Send a signal",
    "/org/example org.example.Test Changed 'a{sv}' 2 One s Eins Two u 2",
  ],
  "get-property": [
    "<service> <object> <interface> <property...>",
    "Read properties",
    `${CONTROLLER} org.eclipse.bluechi.Controller Status`,
  ],
  "set-property": [
    "<service> <object> <interface> <property> <signature> <argument...>",
    "Write a property",
    `${SYSTEMD} org.freedesktop.systemd1.Manager LogLevel s debug`,
  ],
  "monitor": ["[service...]", "Show the messages on the bus as they pass", "org.eclipse.bluechi"],
  "capture": ["[service...]", "Write them as pcapng, for Wireshark", "> bus.pcapng"],
};

export function busCommand(): CommandUnknownOpts {
  const bus = new Command("bus")
    .description("Inspect and call the local D-Bus, as busctl does")
    .option("--system", "use the system bus (the default)")
    .option("--user", "use the user bus")
    .option("--address <address>", "use the bus at this address")
    .addOption(new Option("-H, --host <host>").hideHelp())
    .addOption(new Option("-M, --machine <container>").hideHelp())
    .option("--timeout <time>", "wait this long for a reply (default: 25s)")
    .option("--verbose", "show values in their long form")
    .addOption(new Option("--json <form>", "show JSON").choices(["short", "pretty", "off"]))
    .option("-j", "show JSON: pretty on a terminal, otherwise short")
    .option("-q, --quiet", "call: do not show the results")
    .option("--expect-reply <bool>", "call: wait for a reply (default: yes)")
    .option("--auto-start <bool>", "call: let the bus start the service (default: yes)")
    .option("--destination <service>", "emit: send to this service alone")
    .option("--unique", "list: unique names")
    .option("--acquired", "list: well-known names that have an owner")
    .option("--activatable", "list: names that the bus can start")
    .option("--list", "tree: plain paths")
    .option("--xml-interface", "introspect: the XML itself")
    .option("-l, --full", "introspect: do not shorten values on a terminal")
    .option("--no-legend", "leave out the titles")
    .addOption(new Option("--no-pager").hideHelp())
    .option(
      "--match <rule>",
      "monitor, capture: only what matches; repeat it for more",
      (rule, rules: string[] = []) => [...rules, rule],
    )
    .option("--size <bytes>", "capture: cut each message at this size (default: 4096)")
    .configureHelp({ subcommandTerm: (command) => command.name() });
  for (const [verb, [operands, summary, example]] of Object.entries(VERBS)) {
    const command: CommandUnknownOpts = bus.command(`${verb} ${operands}`.trim());
    command.description(summary).configureHelp({ showGlobalOptions: true }).action(async () => {
      await (await import("./run.ts")).run(verb as Verb, command.args, bus.opts() as Flags);
    });
    withExamples(command, [`bluechi bus ${verb} ${example}`]);
  }
  return withExamples(bus, ["bluechi bus list", `bluechi bus introspect ${CONTROLLER}`]);
}
