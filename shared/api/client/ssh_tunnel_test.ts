import assert from "node:assert/strict";
import { sshArguments } from "./ssh_tunnel.ts";

function destinationOf(host: string) {
  return sshArguments(host, { bus: "system" }).filter((it) => !/^-[xo]|bridge/.test(it)).join(" ");
}

Deno.test("sshArguments() takes a user, a port and an IPv6 address", () => {
  assert.equal(destinationOf("main"), "-- main");
  assert.equal(
    destinationOf("ann@corp.example@main.example:2222"),
    "-p 2222 -- ann@corp.example@main.example",
  );
  assert.equal(destinationOf("ann@[fe80::1%eth0]:22"), "-p 22 -- ann@fe80::1%eth0");
});

Deno.test("sshArguments() lets no host become an option or a second word", () => {
  for (
    const host of [
      "-oProxyCommand=x",
      "-x@main",
      "ann@-x",
      "a b",
      "a\n",
      "main:ssh",
      "@main",
      "ann@",
    ]
  ) {
    assert.throws(() => destinationOf(host), /expected \[USER@\]HOST/, host);
  }
});
