import assert from "node:assert/strict";
import { certificateFindings } from "./examine.ts";
import { keepsHappening, nodeFindings } from "./of_nodes.ts";
import { rollFindings, summarizeRolls } from "./of_rolls.ts";
import { foldFindings, nextCommand } from "./problem.ts";
import { parseThresholds } from "./thresholds.ts";

const LIMITS = parseThresholds();
const DAY = 86_400;

function health(node: string, report = {}, others = {}) {
  const empty = { system: {}, disks: [], units: [], applications: [], rolls: [] };
  return {
    node,
    answer: "answered",
    clockOffset: 0,
    linkLosses: [],
    report: { ...empty, ...report },
    ...others,
  };
}

/** Each node's results in rolls 1, 2 and so on, after a roll 0. A dash stands for no part. */
function fleetAfter(results: string[], age = 600, laterKind = "deploy") {
  return results.map((line, at) => {
    const rolls = `done ${line}`.split(" ").map((result, roll) => (
      {
        id: `${roll}`,
        time: `${roll}`,
        kind: roll > 1 ? laterKind : "deploy",
        app: "",
        nodes: 3,
        nextNode: `n${(at + 1) % 3}`,
        result,
        age,
      }
    ));
    return health(`n${at}`, { rolls: rolls.filter(({ result }) => result !== "-") });
  });
}

Deno.test("keepsHappening() needs enough events, and ends after a calm in proportion", () => {
  const cases = [[[20, 12, 4], true], [[12, 4], false], [[700, 12, 4], false], [
    [56, 48, 40],
    false,
  ], [[560, 380, 200], true]];
  for (const [ages, expected] of cases) {
    assert.equal(keepsHappening(ages, 3, 600), expected, `${ages}`);
  }
  assert.equal(keepsHappening([3, 2, 1], Infinity, 600), false);
});

Deno.test("summarizeRolls() tells a roll that has stopped from one that is over or under way", () => {
  const stateOf = (...args: Parameters<typeof fleetAfter>) =>
    summarizeRolls(fleetAfter(...args), LIMITS).at(-2).state;
  assert.equal(stateOf(["done", "unchanged", "done"]), "done");
  assert.equal(stateOf(["done", "pending", "-"]), "under way");
  assert.equal(stateOf(["done", "-", "-"], 5), "under way");
  assert.equal(stateOf(["done", "-", "-"]), "stopped part way");
  assert.equal(stateOf(["done", "undone", "-"], 0), "stopped part way");
  assert.equal(stateOf(["undone", "-", "-"]), "failed");
  assert.equal(stateOf(["done done", "undone -", "- -"]), "superseded");
  assert.equal(stateOf(["done -", "refused done", "- done"]), "superseded");
  assert.equal(stateOf(["done done", "undone -", "- -"], 600, "upgrade"), "stopped part way");
  assert.equal(stateOf(["done", "pending", "-"], DAY), "stopped part way");
  // Work on a node outside the roll changes nothing.
  assert.equal(stateOf(["done -", "- -", "- -", "- done"]), "stopped part way");
  // The other two have not answered.
  assert.equal(stateOf(["done"]), "done");
});

Deno.test("rollFindings() has incomplete undos until a later roll holds, and failures to catch up", () => {
  const texts = (nodes, waiting = []) =>
    [...rollFindings(nodes, [], waiting)].map(({ kind, node, text }) => `${kind} ${node} ${text}`);
  assert.deepEqual(texts(fleetAfter(["partly-undone undone", "stuck done"])), [
    "undo n0 a failed deploy is partly-undone",
  ]);
  assert.deepEqual(texts([health("a", { applications: [{ app: "shop", state: "stuck" }] })]), [
    "undo a a failed release of shop is stuck",
  ]);
  const held = { app: "shop", version: "2" };
  assert.deepEqual(
    texts([], [{ ...held, node: "a", state: "waiting" }, {
      ...held,
      node: "b",
      state: "refused",
      cause: "no room",
    }]),
    ["catch-up b shop 2 has not caught up: no room"],
  );
});

Deno.test("foldFindings() shows the worst of a kind, and quotes a node's text for the shell", () => {
  const disk = (used: number) => ({ disks: [{ path: "/a;b", used, available: 100 - used }] });
  const nodes = [
    health("a", disk(91), { clockOffset: -90 }),
    health("b", disk(97)),
    health("c", disk(89), { clockOffset: 29 }),
  ];
  const problems = foldFindings(nodes.flatMap((node) => [...nodeFindings(node, LIMITS)]));
  assert.deepEqual(problems.map(({ nodes, text }) => `${nodes} ${text}`), [
    "b,a /a;b is 97% full, with 3B left (on b)",
    "a the clock is 1min 30s behind the controller's",
  ]);
  assert.equal(
    nextCommand(problems[0], { bus: "system", host: "main" }),
    'bluechi ctl --host main run -- b du -xhd1 "/a;b"',
  );
});

Deno.test("nodeFindings() names a service that was killed for memory, even once it runs again", () => {
  const unit = {
    name: "a.service",
    active: "active",
    sub: "running",
    result: "oom-kill",
    restarts: 1,
  };
  const kinds = (restartAges: string) =>
    [...nodeFindings(health("a", { units: [{ ...unit, restartAges }] }), LIMITS)].map(({ kind }) =>
      kind
    );
  assert.deepEqual([kinds("20"), kinds("700")], [["oom"], []]);
});

Deno.test("nodeFindings() has a service that waits long for each restart, unless it ends well", () => {
  const unit = {
    name: "a.service",
    active: "activating",
    sub: "auto-restart",
    age: 200,
    restarts: 500,
    restartAges: "802,501,200",
  };
  const kinds = (result: string) =>
    [...nodeFindings(health("a", { units: [{ ...unit, result }] }), LIMITS)].map(({ kind }) =>
      kind
    );
  assert.deepEqual([kinds("exit-code"), kinds("success")], [["restarting"], []]);
});

Deno.test("certificateFindings() goes by the fleet's lifetime where that is short", () => {
  const isLate = (daysLeft: number, life: number) =>
    certificateFindings(
      [{ kind: "node", name: "a", expires: new Date(Date.now() + daysLeft * DAY * 1000) }],
      life * DAY,
      LIMITS,
    ).length > 0;
  assert.deepEqual([isLate(13, 365), isLate(15, 365), isLate(3, 7), isLate(1, 7), isLate(-1, 0)], [
    true,
    false,
    false,
    true,
    true,
  ]);
});

Deno.test("parseThresholds() names what it cannot use", () => {
  assert.equal(parseThresholds(["disk=80%", "disk=85.5%"]).disk, 0.855);
  for (
    const text of [
      "disk=80",
      "disk=101%",
      "clock=soon",
      "restarts=0",
      "restarts=11",
      "window=off",
      "disk",
    ]
  ) {
    assert.throws(
      () => parseThresholds([text]),
      /Cannot use the threshold .*expected a value such as/,
      text,
    );
  }
  assert.throws(
    () => parseThresholds(["constructor=1"]),
    /no threshold 'constructor': expected one of disk/,
  );
});
