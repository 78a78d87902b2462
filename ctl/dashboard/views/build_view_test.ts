import assert from "node:assert/strict";
import { sampleState } from "../../../tests/support/dashboard/sample_state.ts";
import { parseQuery } from "../page/query.ts";
import { buildView } from "./build_view.ts";

const state = await sampleState({
  calm: { "db.service": "active" },
  ailing: {
    "a.mount": "active",
    "idle.service": "inactive",
    "slow.service": "activating",
    "web.service": "active",
    "z.timer": "failed",
  },
  gone: null,
});

function names(query: string, part: "nodes" | "units") {
  return buildView(state, parseQuery(query))[part].rows.map(({ name }) => name);
}

Deno.test("buildView() puts trouble first", () => {
  assert.deepEqual(names("", "nodes"), ["gone", "ailing", "calm"]);
  assert.deepEqual(names("", "units"), ["z.timer"]);
  assert.deepEqual(
    names("node=ailing", "units"),
    ["z.timer", "slow.service", "web.service", "idle.service", "a.mount"],
  );
});

Deno.test("buildView() searches for every word, in any case, and never as a pattern", () => {
  assert.deepEqual(names("node=ailing&search=ABOUT+web", "units"), ["web.service"]);
  assert.deepEqual(names("node=ailing&search=.*", "units"), []);
  assert.deepEqual(names("node=ailing&state=changing", "units"), ["slow.service"]);
  assert.deepEqual(names("search=offline", "nodes"), ["gone"]);
});

Deno.test("buildView() finds units on any node, but by a node's name alone only failed ones", () => {
  assert.deepEqual(names("search=.service", "units"), [
    "slow.service",
    "db.service",
    "web.service",
    "idle.service",
  ]);
  assert.deepEqual(names("search=service+CALM", "units"), ["db.service"]);
  assert.deepEqual(names("search=inactive", "units"), ["idle.service"]);
  assert.deepEqual(names("search=ailing", "units"), ["z.timer"]);
});

Deno.test("buildView() offers commands that a shell takes as they are, and none for an odd name", () => {
  const first = (unit: string) =>
    buildView(state, { ...parseQuery("node=calm"), unit }).commands[0];
  assert.equal(first("a\\x2db.service"), 'bluechi ctl describe calm "a\\\\x2db.service"');
  assert.equal(first("-.mount"), "bluechi ctl describe -- calm -.mount");
  for (const unit of ["*", "a;reboot", "a,b", "$(id)", ""]) assert.equal(first(unit), undefined);
});

Deno.test("buildView() names the host in its commands, and tells of it only after a login", async () => {
  const lost = await sampleState({ calm: {} });
  lost.setLink("lost", "Cannot reach 'ann@main'");
  const place = { bus: "user", host: "ann@main" };
  const [open, full] = [false, true].map((isLoggedIn) =>
    buildView(lost, parseQuery("node=calm&unit=a.service"), { isLoggedIn, place })
  );
  assert.equal(full.commands[0], "bluechi ctl --host ann@main --user describe calm a.service");
  assert.deepEqual(open.commands, []);
  assert.doesNotMatch(JSON.stringify(open), /ann@main/);
});

Deno.test("buildView() makes do with a senseless query", () => {
  assert.equal(names("nodesPage=999&state=%ff&unitsPage=-1&jobsPage=x", "nodes").length, 3);
  assert.equal(buildView(state, parseQuery("node=__proto__")).node, null);
});

Deno.test("buildView() does not vouch for a node that has stopped answering", async () => {
  const stuck = await sampleState({ pump: { "web.service": "active" } });
  stuck.nodes.get("pump")!.problem = "Method call timed out";
  assert.equal(buildView(stuck, parseQuery("")).summary.unread, 1);
});

Deno.test("buildView() cuts long text and escapes what would reorder a line", async () => {
  const odd = await sampleState({ pump: { [`a\u202e${"b".repeat(100_000)}`]: "failed" } });
  const [{ name }] = buildView(odd, parseQuery("")).units.rows;
  assert.match(name, /^a\\u202eb{298}…$/);
});

Deno.test("buildView() folds a crowd of holders into one box, and shows unmet needs first", () => {
  const hold = { node: "calm", unit: "db.service", holderOnline: true };
  state.dependencies = [
    ...Array.from({ length: 1000 }, (_, index) => ({ ...hold, holder: `web${index}` })),
    { ...hold, holder: "zulu", holderOnline: false },
    { ...hold, holder: "calm", node: "gone" },
  ];
  const [unmet, crowded] = buildView(state, parseQuery("")).dependencies!.rows;
  assert.deepEqual([unmet.node, unmet.state], ["gone", "node offline"]);
  assert.deepEqual(crowded.holders.map(({ node }) => node), ["zulu", "web0", "web1"]);
  assert.deepEqual([crowded.state, crowded.others], ["active", 998]);
  assert.equal(buildView(state, parseQuery("node=web7")).dependencies?.total, 1);
});
