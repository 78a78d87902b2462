import type { UnitEvent, UnitMonitor } from "../../../shared/api/client/monitor.ts";
import { WILDCARD } from "../../../shared/api/names.ts";
import { toPlain } from "../../../shared/dbus/values.ts";
import { printable } from "../../../shared/text/printable.ts";
import { splitList } from "../../cli/options.ts";
import { print, printJson } from "../../terminal/output.ts";
import { untilStopped } from "../../terminal/stopping.ts";
import { paint, paintState } from "../../terminal/style.ts";
import type { CommandContext, FleetCommand } from "../context.ts";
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
        `Active: ${paintState(event.activeState)} (${paintState(event.subState)})`,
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
  const title = `${paint("cyan", printable(`[${event.node}]`))} ${printable(event.unit)}`;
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
  { options }: CommandContext,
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

async function follow(context: CommandContext): Promise<number> {
  const { client, operands: [operand = WILDCARD, ...lists] } = context;
  const units = lists.length === 0 ? [WILDCARD] : unitNames(context, lists.flatMap(splitList));
  const [nodes, events] = await Promise.all([
    operand === WILDCARD ? [WILDCARD] : selectNodes(context, operand).then(({ names }) => names),
    client.monitor({ units: [] }),
  ]);
  return printEvents(context, events, nodes, units, await subscribe(context, events, nodes, units));
}

export const MONITOR: FleetCommand = {
  name: "monitor",
  group: "Look at units",
  operands: "[nodes] [units...]",
  summary: "Print unit events as they happen",
  examples: ["web1 nginx,redis", "'*' --json"],
  usesOwnStack: true,
  run: (context) => untilStopped(() => follow(context)),
};
