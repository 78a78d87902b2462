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

const GROUPS = new Map([["web", ["web1", "web2", "web10"]], ["eu", ["web2", "db.a"]]]);

Deno.test("matchNodes() takes groups, and leaves out what follows a !", () => {
  const match = (operand: string) => matchNodes(operand, NODES, GROUPS).join();
  assert.equal(match("@eu,@web"), "web2,db.a,web1,web10");
  assert.equal(match("!web1,@web"), "web2,web10");
  assert.equal(match("@web,!@eu"), "web1,web10");
  assert.equal(match("!@eu,!web1*"), "db-a");
});

Deno.test("matchNodes() refuses a mistyped exclusion, which would reach the node to be spared", () => {
  const match = (operand: string) => () => matchNodes(operand, NODES, GROUPS);
  assert.throws(match("*,!web3"), /Unknown node 'web3'/);
  assert.throws(match("!@wbe"), /Unknown group '@wbe': did you mean '@web'/);
  assert.throws(match(",!web1"), /No node given/);
  assert.throws(match("web1,!"), /Unknown node ''/);
  assert.throws(match("web1,!@web"), /excludes every node/);
});

Deno.test("matchNodes() takes a node's own name as that, whatever it begins with", () => {
  assert.deepEqual(matchNodes("!a,@b", ["a", "!a", "@b"], new Map([["b", ["a"]]])), ["!a", "@b"]);
});

Deno.test("globMatcher() takes all but * and ? literally, and matches whole names", () => {
  const name = "a\\x2d[1](b)+{c}|^$-é.service";
  assert.ok(globMatcher(name)(name));
  assert.ok(!globMatcher("a[1]")("a1"));
  assert.ok(!globMatcher("a.b")("axb"));
  assert.ok(!globMatcher("a?")("abc"));
  assert.ok(!globMatcher("")("a"));
});
