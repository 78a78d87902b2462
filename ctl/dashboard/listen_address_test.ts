import assert from "node:assert/strict";
import { formatListenAddress, parseListenAddress } from "./listen_address.ts";

Deno.test("parseListenAddress() stays on loopback unless a host is named", () => {
  assert.deepEqual(parseListenAddress("9000"), { hostname: "127.0.0.1", port: 9000 });
  for (const text of ["0.0.0.0:80", "[::]:8420", "fleet.example:65535"]) {
    assert.equal(formatListenAddress(parseListenAddress(text)), text);
  }
});

Deno.test("parseListenAddress() throws UserError with an example", () => {
  for (const text of ["", ":80", "host", "65536", "-1", "::1:80", "http://host:80", "80.5"]) {
    assert.throws(() => parseListenAddress(text), {
      name: "UserError",
      message: /0\.0\.0\.0:8420/,
    });
  }
});
