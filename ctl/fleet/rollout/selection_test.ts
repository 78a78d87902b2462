import assert from "node:assert/strict";
import { globMatcher } from "../../../shared/text/glob.ts";
import { matchNodes } from "./selection.ts";

const NODES = ["web1", "web2", "web10", "db.a", "db-a"];

Deno.test("matchNodes() keeps the list's order, and takes each node once", () => {
  assert.deepEqual(matchNodes("web2, web?,db.*,", NODES), ["web2", "web1", "db.a"]);
  assert.deepEqual(matchNodes("web[!2-9]*", NODES), ["web1", "web10"]);
});

Deno.test("matchNodes() refuses the whole list for one item that matches nothing", () => {
  assert.throws(() => matchNodes("web1,mail*", NODES), /No node matches 'mail\*'/);
  assert.throws(() => matchNodes("web1,mail", NODES), /Unknown node 'mail'/);
  assert.throws(() => matchNodes("web[2-1]", NODES), /runs backwards/);
  assert.throws(() => matchNodes("", NODES), /No node given/);
});

Deno.test("globMatcher() takes all but * and ? literally, and matches whole names", () => {
  const name = "a\\x2d[1](b)+{c}|^$-é.service";
  assert.ok(globMatcher(name)(name));
  assert.ok(!globMatcher("a[1]")("a1"));
  assert.ok(!globMatcher("a.b")("axb"));
  assert.ok(!globMatcher("a?")("abc"));
  assert.ok(!globMatcher("")("a"));
});
