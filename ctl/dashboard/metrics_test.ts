import assert from "node:assert/strict";
import { inBase, lacksProgram } from "../../tests/support/cluster/base.ts";
import { mustRun } from "../../tests/support/cluster/process.ts";
import { sampleState } from "../../tests/support/dashboard/sample_state.ts";
import { metricsStream } from "./metrics.ts";
import type { FleetState } from "./model/fleet_state.ts";

const NEEDS_PROMTOOL = { ignore: lacksProgram("promtool") };

async function scrape(state: FleetState) {
  const text = await new Response(metricsStream(state, (unit) => unit === "web.service")).text();
  await mustRun(await inBase(["promtool", "check", "metrics"]), { stdin: text });
  return text.split("\n");
}

Deno.test(
  "metricsStream() has the chosen units and every failed one, whatever its name",
  NEEDS_PROMTOOL,
  async () => {
    const units = { "web.service": "active", "a.mount": "active", 'b\\x2d"\n.mount': "failed" };
    const lines = await scrape(await sampleState({ pump: units, valve: null }));
    assert.deepEqual(lines.filter((line) => /^bluechi_(unit_state|node_online)/.test(line)), [
      'bluechi_node_online{node="pump"} 1',
      'bluechi_node_online{node="valve"} 0',
      'bluechi_unit_state{node="pump",unit="web.service",state="active"} 1',
      String.raw`bluechi_unit_state{node="pump",unit="b\\x2d\"\n.mount",state="failed"} 1`,
    ]);
    assert.ok(lines.includes('bluechi_node_units{node="pump",state="active"} 2'));
    assert.ok(lines.includes('bluechi_node_last_seen_timestamp_seconds{node="pump"} 1.5'));
  },
);

Deno.test(
  "metricsStream() has no stale states once the controller is lost",
  NEEDS_PROMTOOL,
  async () => {
    const state = await sampleState({ pump: { "web.service": "active" } });
    state.setLink("lost", "gone");
    const lines = await scrape(state);
    assert.ok(lines.includes("bluechi_controller_up 0"));
    assert.deepEqual(lines.filter((line) => line.includes("pump")), []);
  },
);
