import assert from "node:assert/strict";
import { planRollback } from "./rollback_plan.ts";

const RESULTS = { "+": "done", "-": "undone", "=": "unchanged", "<": "rolled-back" };
const KINDS = { d: "deploy", u: "upgrade", r: "rollback" };

/**
 * A node's history is words such as `+d2x`: the result, the kind, the roll and the content. Roll 0
 * stands for a record without one. Each roll is for all nodes, unless `members` says otherwise.
 * @returns For each node the roll that is undone, or `.`, and then `?` if there is a doubt.
 */
function plan(histories: string[], { members = {}, unread = 0, wanted = undefined } = {}) {
  const names = histories.map((_, at) => `n${at}`);
  const surveys = new Map(histories.map((history, at) => [
    names[at],
    history.split(" ").filter(Boolean).map(([result, kind, roll, content], index) => ({
      ...{
        id: index + 1,
        time: roll,
        source: roll,
        content,
        kind: KINDS[kind],
        result: RESULTS[result],
      },
      roll: roll === "0"
        ? undefined
        : { id: `r${roll}`, time: roll, nodes: members[roll] ?? names },
    })),
  ]));
  const { steps, doubt } = planRollback(surveys, unread, wanted);
  return [...steps.values()].map(({ undo }) => undo?.source ?? ".").join("") + (doubt ? "?" : "");
}

Deno.test("planRollback() undoes a partial roll only where it holds", () => {
  assert.equal(plan(["+d1x +d2y", "+d1x -d2y", "+d1x"]), "2..");
  assert.equal(plan(["+d1x -d2y"]), ".");
  assert.equal(plan(["+d0x +d2y", "+d0x"]), "2.");
});

Deno.test("planRollback() counts an earlier try of the same roll, but not an old deployment", () => {
  assert.equal(plan(["+d1x +d2y =d3y", "+d1x -d2y +d3y", "+d1x -d3y"]), "23.");
  assert.equal(plan(["+d1y =d2y", "-d2y"], { members: { 1: ["n0"] } }), "..");
  assert.equal(plan(["+d1x +d2y =d3y", "+d1x -d2y"], { members: { 3: ["n0"] } }), "2.");
});

Deno.test("planRollback() keeps what an earlier, finished roll has brought", () => {
  const members = { 1: ["n0", "n1"], 2: ["n0", "n1"] };
  assert.equal(plan(["+d1y =d3y", "-d1y +d2y =d3y", "-d3y"], { members }), "...");
  assert.equal(plan(["+d1x +d2y +d3x", "+d1x -d2y =d3x"]), "3.");
});

Deno.test("planRollback() goes ahead if all would undo the same content", () => {
  assert.equal(plan(["+d1x +d2y =d3y", "+d1x -d2y +d3y"]), "23");
  assert.equal(plan(["+d1x <d2y +r3y", "+d1x -d2y"], { members: { 3: ["n0"] } }), "11");
  assert.equal(plan(["+d0x", "+d0x"]), "00");
  assert.equal(plan(["", ""]), "..");
});

Deno.test("planRollback() finishes a partial rollback, and goes no further", () => {
  assert.equal(plan(["+d1x <d2y +r3y", "+d1x +d2y -r3y", "+d1x +d2y"]), ".22");
});

Deno.test("planRollback() doubts other content, a silent node and a downgrade", () => {
  assert.equal(plan(["+d0x +d0y", "+d0x -d0y"]), "00?");
  assert.equal(plan(["+d1x", ""], { members: { 1: ["n0"] } }), "1.?");
  assert.equal(plan(["+d1x"], { unread: 1 }), "1?");
  assert.equal(plan(["+d1x +u2y"]), "2?");
});

Deno.test("planRollback() takes the order on a node over a client's clock", () => {
  assert.equal(plan(["+d9x +d2y", "+d9x"]), "2.");
});

Deno.test("planRollback() undoes what is named, by roll or by number", () => {
  assert.equal(plan(["+d1x +d2y", "+d2y", "+d1x"], { wanted: "r1" }), "1.1");
  assert.equal(plan(["+d1x +d2y", "+d2y"], { wanted: "1" }), "12?");
  assert.throws(() => plan(["<d1x"], { wanted: "r1" }), /in effect on none/);
});
