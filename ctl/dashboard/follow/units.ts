import type { UnitEvent } from "../../../shared/api/client/mod.ts";
import { WILDCARD } from "../../../shared/api/names.ts";
import type { UnitTable } from "../model/unit_table.ts";
import type { ControllerWatch } from "./controller_watch.ts";
import type { UnitLister } from "./unit_lister.ts";

/** Applies an event. Returns whether the node's units have to be listed again. */
function apply(event: UnitEvent, table: UnitTable): boolean {
  // Only listings add and remove units. A daemon-reload removes and adds every unit, which would
  // blank the page. And asking a new unit for its description could load it again, without end. A
  // virtual event can mean that the controller skipped others, because we were behind.
  if (event.type !== "state" || event.reason === "virtual") return true;
  const isStranger = table.get(event.unit) === undefined;
  table.setState(event.unit, event.activeState, event.subState, Date.now());
  return isStranger;
}

/** Follows every unit. A subscription lists none, so nodes are to be listed after this resolves. */
export async function followUnits(watch: ControllerWatch, lister: UnitLister): Promise<void> {
  const { client, state } = watch;
  const events = await client.monitor({ properties: false });
  watch.spawn(async () => {
    for await (const event of events) {
      const node = state.nodes.get(event.node);
      if (!node?.units || event.unit === WILDCARD) continue;
      if (apply(event, node.units)) lister.request(node);
      state.changed();
    }
  });
}
