import type { UnitEvent } from "../../../shared/api/client/mod.ts";
import { WILDCARD } from "../../../shared/api/names.ts";
import type { UnitTable } from "../model/unit_table.ts";
import type { Session } from "./session.ts";
import type { UnitLister } from "./unit_lister.ts";

function stateIn(event: UnitEvent): [active: unknown, sub: unknown] {
  if (event.type === "state") return [event.activeState, event.subState];
  if (event.type !== "properties") return [undefined, undefined];
  // The agent of BlueChi 1.2.2 takes a unit for dead until it changes, so only these tell that a
  // target which was active all along has stopped.
  return [event.properties.get("ActiveState")?.value, event.properties.get("SubState")?.value];
}

/** Applies an event. Returns whether it leaves something that only a listing can tell. */
function apply(event: UnitEvent, table: UnitTable): boolean {
  // These echo other clients' subscriptions and lost links: a hint at most.
  if ("reason" in event && event.reason === "virtual") return true;
  if (event.type === "removed") table.remove(event.unit);
  if (event.type === "new") {
    table.expect(event.unit);
    // Asking for this unit's properties instead could load it again, and so on for ever.
    return true;
  }
  const [active, sub] = stateIn(event);
  if (typeof active !== "string" || typeof sub !== "string") return false;
  const isStranger = table.get(event.unit) === undefined;
  table.setState(event.unit, active, sub, Date.now());
  return isStranger;
}

/** Follows every unit. A subscription lists none, so nodes are to be listed after this resolves. */
export async function followUnits(session: Session, lister: UnitLister): Promise<void> {
  const { client, state } = session;
  const events = await client.monitor();
  session.spawn(async () => {
    for await (const event of events) {
      const node = state.nodes.get(event.node);
      if (!node?.units || event.unit === WILDCARD) continue;
      if (apply(event, node.units)) lister.request(node);
      state.changed();
    }
  });
}
