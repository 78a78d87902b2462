import assert from "node:assert/strict";
import { isSpent, selects } from "./holds.ts";

const MEMBERS = [{ name: "w1", groups: ["web"] }, { name: "w2", groups: ["web", "eu"] }, {
  name: "db",
  groups: [],
}];
const hold = (selection, withdrawn = [], done = []) => ({
  selection,
  withdrawn,
  done,
  refused: [],
});

Deno.test("selects() reads names, globs, groups and exclusions", () => {
  const cases = { "w1,db": "w1,db", "w*": "w1,w2", "@web,!@eu": "w1", "!w1": "w2,db", "@none": "" };
  for (const [operand, names] of Object.entries(cases)) {
    assert.equal(
      MEMBERS.filter((it) => selects(operand, it)).map(({ name }) => name).join(),
      names,
    );
  }
});

Deno.test("isSpent() keeps a release for a group, until every member has moved on", () => {
  assert.ok(!isSpent(hold("@web", [], ["w1", "w2"]), MEMBERS));
  assert.ok(!isSpent(hold("@web", ["w1"]), MEMBERS));
  assert.ok(isSpent(hold("@web", ["w1", "w2"]), MEMBERS));
  assert.ok(isSpent(hold("w1,w2", ["w1"], ["w2"]), MEMBERS));
  assert.ok(!isSpent(hold("w1,w2", [], ["w2"]), MEMBERS));
});
