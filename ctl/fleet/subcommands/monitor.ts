import type { UnitEvent, UnitMonitor } from "../../../shared/api/client/monitor.ts";
import { WILDCARD } from "../../../shared/api/names.ts";
import { toPlain } from "../../../shared/dbus/values.ts";
import { printable } from "../../../shared/text/printable.ts";
import { clockTime } from "../../../shared/text/time.ts";
import { splitList } from "../../cli/options.ts";
import { describeState } from "../../diagnosis/facts.ts";
import { print, printJson, printToStderr } from "../../terminal/output.ts";
import { untilStopped } from "../../terminal/stopping.ts";
import { isTerminal, paint, paintState } from "../../terminal/style.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { selectNodes } from "../rollout/selection.ts";
import { subscribe } from "../units/subscribe.ts";
import { unitNames } from "../units/unit_names.ts";

function details(event: UnitEvent): string[] {
  switch (event.type) {
    case "new":
    case "removed": {
      const verb = event.type === "new" ? "created" : "removed";
      return [printable(`Unit ${verb} (reason: ${event.reason})`)];
    }
    case "state":
      return [
        printable(`Unit state changed (reason: ${event.reason})`),
        printable(`Active: ${event.activeState} (${event.subState})`),
      ];
    case "properties":
      return [
        `Unit properties changed (Interface: ${event.interface})`,
        ...[...event.properties].filter(([, { signature }]) => signature === "s")
          .map(([name, { value }]) => `${name}: ${value}`),
      ].map(printable);
  }
}

function formatEvent(event: UnitEvent): string[] {
  const title = printable(`[${event.node}] ${event.unit}`);
  return [title, ...details(event).map((line) => `\t${line}`)];
}

function toRecord(event: UnitEvent): unknown {
  if (event.type === "properties") return { ...event, properties: toPlain(event.properties) };
  if (event.type !== "state") return event;
  const { activeState, subState, ...rest } = event;
  return { ...rest, active: activeState, sub: subState };
}

/** Says what has been subscribed to, so that a script can act and miss nothing, then prints events. */
export async function printEvents(
  { options }: SubcommandContext,
  events: UnitMonitor,
  nodes: readonly string[],
  units: readonly string[],
  isWanted: (event: UnitEvent) => boolean = () => true,
): Promise<number> {
  if (!options.has("json")) {
    const lines = nodes.flatMap((n) =>
      units.map((u) => `Subscribing to node '${n}' and unit '${u}'`)
    );
    print([`Monitor path: ${events.path}`, ...lines].map(printable));
  }
  for await (const event of events) {
    if (!isWanted(event)) continue;
    if (options.has("json")) printJson(toRecord(event));
    else print(formatEvent(event));
  }
  return 0;
}

/** For a terminal: one line for each change of a unit's state, or of a node's. */
async function printChanges(
  events: UnitMonitor,
  isWanted: (event: UnitEvent) => boolean,
): Promise<number> {
  const shown = new Map<string, string>();
  printToStderr("Waiting for changes. Ctrl-C ends.");
  for await (const event of events) {
    if (event.type === "properties" || !isWanted(event)) continue;
    const key = `${event.node}\0${event.unit}`;
    // A daemon-reload removes every unit for a moment, so one that runs is remembered.
    if (
      event.type === "removed" && shown.get(key)?.startsWith("inactive") && event.reason === "real"
    ) {
      shown.delete(key);
    }
    const isBack = event.type === "new" && event.unit === WILDCARD && shown.has(key);
    if (event.type !== "state" && !isBack) continue;

    const state = event.type === "state" ? stateOf(event) : "online";
    if (state === (shown.get(key) ?? (event.unit === WILDCARD ? "online" : ""))) continue;
    shown.set(key, state);
    print([
      paint("dim", clockTime(new Date())),
      paint("cyan", printable(event.node)),
      ...event.unit === WILDCARD ? [] : [printable(event.unit)],
      printable(state).replace(/^[\w-]+/, paintState),
    ].join(" "));
  }
  return 0;
}

function stateOf(
  { unit, activeState: active, subState: sub }: UnitEvent & { type: "state" },
): string {
  // The wildcard is reported as a unit that runs for as long as its node is online.
  if (unit === WILDCARD) return active === "active" ? "online" : "offline";
  return sub === "agent-offline" ? "unknown (the node is offline)" : describeState({ active, sub });
}

async function follow(context: SubcommandContext): Promise<number> {
  const { client, options, operands: [operand = WILDCARD, ...lists] } = context;
  const units = lists.length === 0 ? [WILDCARD] : unitNames(context, lists.flatMap(splitList));
  const isForAll = operand === WILDCARD && !options.has("online");
  const isForPerson = isTerminal() && !options.has("json");
  const [nodes, events] = await Promise.all([
    isForAll ? [WILDCARD] : selectNodes(context, operand).then(({ names }) => names),
    client.monitor({ units: [], properties: !isForPerson }),
  ]);
  const isWanted = await subscribe(context, events, nodes, units);
  if (isForPerson) return printChanges(events, isWanted);
  return printEvents(context, events, nodes, units, isWanted);
}

export const MONITOR: FleetSubcommand = {
  name: "monitor",
  group: "Look at units",
  operands: "[nodes] [units...]",
  summary: "Print unit events as they happen",
  examples: ["web1 nginx,redis", "'*' --json"],
  usesOwnStack: true,
  run: (context) => untilStopped(() => follow(context)),
};
