import type { UnitEvent } from "../../../shared/api/client/monitor.ts";
import { WILDCARD } from "../../../shared/api/names.ts";
import { printable } from "../../../shared/text/printable.ts";
import type { Session } from "../context.ts";
import { worded } from "../failure.ts";
import { splitList } from "../options.ts";
import { print, printJson } from "../../terminal/output.ts";
import { toPlain } from "../units/property_values.ts";
import { selectNodes } from "../rollout/selection.ts";
import { untilStopped } from "../../terminal/stopping.ts";
import { paint, paintState } from "../../terminal/style.ts";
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

async function follow(session: Session): Promise<number> {
  const { client, operands: [operand = WILDCARD, ...lists], options } = session;
  const units = lists.length === 0 ? [WILDCARD] : unitNames(session, lists.flatMap(splitList));
  const [nodes, events] = await Promise.all([
    operand === WILDCARD ? [WILDCARD] : selectNodes(session, operand).then(({ names }) => names),
    worded(session, client.monitor({ units: [] }), (why) => `Failed to create monitor: ${why}`),
  ]);
  const subscribing = Promise.all(nodes.map((node) => events.api.SubscribeList(node, units)));
  await worded(session, subscribing, (why) => `Failed to subscribe to monitor: ${why}`);
  // Only now, so that a script which has read these lines can act and miss nothing.
  if (!options.has("json")) {
    const lines = nodes.flatMap((n) =>
      units.map((u) => `Subscribing to node '${n}' and unit '${u}'`)
    );
    print([`Monitor path: ${events.path}`, ...lines].map(printable));
  }
  for await (const event of events) {
    if (options.has("json")) printJson(toRecord(event));
    else print(formatEvent(event));
  }
  return 0;
}

export function monitor(session: Session): Promise<number> {
  return untilStopped(() => follow(session));
}
