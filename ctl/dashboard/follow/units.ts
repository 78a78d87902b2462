import type { UnitEvent } from "../../../shared/api/client/mod.ts";
import { WILDCARD } from "../../../shared/api/names.ts";
import type { UnitTable } from "../model/unit_table.ts";
import type { Session } from "./session.ts";
import type { UnitLister } from "./unit_lister.ts";

/** Applies an event. Returns whether it leaves something that only a listing can tell. */
function apply(event: UnitEvent, table: UnitTable): boolean {
  if (event.type === "properties") return false;
  // These echo other clients' subscriptions and lost links. They say nothing of when or whether.
  if (event.reason === "virtual") return true;
  const known = table.get(event.unit) !== undefined;
  if (event.type === "state") {
    table.setState(event.unit, event.activeState, event.subState, Date.now());
    return !known;
  }
  if (event.type === "removed") table.remove(event.unit);
  else table.add(event.unit);
  // Asking for the new unit's properties instead would load it again, and so on for ever.
  return event.type === "new";
}

/** Follows every unit. A subscription lists none, so nodes are to be listed after this resolves. */
export async function followUnits(session: Session, lister: UnitLister): Promise<void> {
  const { client, state } = session;
  const events = await client.monitor({ properties: false });
  session.spawn(async () => {
    for await (const event of events) {
      const node = state.nodes.get(event.node);
      if (!node?.units || event.unit === WILDCARD) continue;
      if (apply(event, node.units)) lister.request(node);
      state.changed();
    }
  });
}
