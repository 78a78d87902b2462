import { FleetState } from "../../../ctl/dashboard/model/fleet_state.ts";
import { UnitTable } from "../../../ctl/dashboard/model/unit_table.ts";

/** A connected dashboard's state, from each node's units and their states. Null means offline. */
export async function sampleState(nodes: Record<string, Record<string, string> | null>) {
  const state = new FleetState();
  for (const [name, states] of Object.entries(nodes)) {
    const units = states && new UnitTable();
    const rows = Object.entries(states ?? {}).map(([name, active]) => {
      return { name, description: `About ${name}`, load: "loaded", active, sub: "any" };
    });
    await units?.refill(() => Promise.resolve(rows));
    state.nodes.set(name, { name, address: "10.0.0.9", lastSeen: 1500, units, problem: "" });
  }
  state.setLink("connected");
  return state;
}
