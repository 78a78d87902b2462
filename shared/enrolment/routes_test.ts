import assert from "node:assert/strict";
import { formatRoute, mergeRoutes, readAddress } from "./routes.ts";

const routes = (text: string) => text.split(" ").map((it) => ({ port: 842, ...readAddress(it) }));

Deno.test("readAddress() takes a host with or without a port, and nothing else", () => {
  assert.deepEqual(["a.b", "a.b:8420", "::1", "[::1]:1"].map(readAddress), [
    { host: "a.b" },
    { host: "a.b", port: 8420 },
    { host: "::1" },
    { host: "::1", port: 1 },
  ]);
  for (const text of ["", "a:", "a:0", "a:65536", "[a]:1", "a b:1", "a:1:2", "a;b:1"]) {
    assert.equal(readAddress(text), undefined, text);
  }
});

Deno.test("mergeRoutes() keeps the node's order, and has all of the first before any standby", () => {
  const fleet = {
    first: routes("new main nat:1"),
    standbys: [routes("b1 b2"), routes("nat:2 c2")],
    retired: ["gone"],
  };
  const merged = (own: string) =>
    mergeRoutes(routes(own), fleet).map((it) => formatRoute(it, 842)).join(" ");
  assert.equal(merged("main gone b2 own"), "main own new nat:1 b2 nat:2");
  assert.equal(merged("gone"), "new main nat:1 b1 nat:2");
  assert.equal(merged("127.0.0.1"), "127.0.0.1 b1 nat:2");
  assert.equal(merged(merged("nat:1")), "nat:1 new main b1 nat:2");
});
