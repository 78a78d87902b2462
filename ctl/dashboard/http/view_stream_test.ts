import assert from "node:assert/strict";
import { sampleState } from "../../../tests/support/dashboard/sample_state.ts";
import { parseQuery } from "../page/query.ts";
import { viewStream } from "./view_stream.ts";

async function openStream(query: string) {
  const state = await sampleState({ pump: { "flow.service": "active" }, valve: {} });
  const reader = viewStream(state, parseQuery(query), () => {}).getReader();
  return {
    async next() {
      const { value } = await reader.read();
      return JSON.parse(new TextDecoder().decode(value).replace(/^data: /, ""));
    },
    setSubState(sub: string) {
      state.nodes.get("pump")?.units?.setState("flow.service", "active", sub, 1);
      state.changed();
    },
    [Symbol.asyncDispose]: () => reader.cancel(),
  };
}

Deno.test("viewStream() gives a slow reader the latest state, not a backlog", async () => {
  await using stream = await openStream("node=pump");
  await stream.next();
  for (let flap = 1; flap <= 10_000; flap++) stream.setSubState(`flap ${flap}`);
  const update = await stream.next();
  assert.deepEqual(Object.keys(update), ["now", "units"]);
  assert.equal(update.units.rows[0].sub, "flap 10000");
});

Deno.test("viewStream() sends only a sign of life while nothing on its page changes", async () => {
  await using stream = await openStream("node=valve");
  await stream.next();
  stream.setSubState("elsewhere");
  assert.deepEqual(Object.keys(await stream.next()), ["now"]);
});
