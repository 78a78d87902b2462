import assert from "node:assert/strict";
import { narrowestGrant, socketsAt } from "./sandbox.ts";

Deno.test("narrowestGrant() compares whole, resolved path elements", () => {
  const grants = ["/", "/run", "/run/user", "/tmp"];
  for (
    const [path, grant] of [
      ["/run/user/7/bus", "/run/user"],
      ["/run/user", "/run/user"],
      ["/run/users", "/run"],
      ["//run//user/a %zz?#", "/run/user"],
      ["/run/../tmp/a", "/tmp"],
      ["/etc/a", "/"],
      ["tmp/a", "/"],
    ]
  ) assert.equal(narrowestGrant(grants, path), grant, path);
});

Deno.test("socketsAt() leaves out what needs no file", () => {
  const addresses = "unix:abstract=a;tcp:host=b,port=1;nonsense;unix:path=/run/a%20b";
  assert.deepEqual(socketsAt(addresses), ["/run/a b"]);
});
