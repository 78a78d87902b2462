import assert from "node:assert/strict";
import { formatEndpoint } from "../../../shared/helper/sockets.ts";
import { parseForward } from "./forward_spec.ts";

Deno.test("parseForward() reads the forms of ssh -L, and shorter ones", () => {
  const cases = {
    "5432": "localhost:5432 localhost:5432",
    "db:5432": "localhost:5432 db:5432",
    "8081:81": "localhost:8081 localhost:81",
    "0:81": "localhost:0 localhost:81",
    "8081:10.0.0.7:80": "localhost:8081 10.0.0.7:80",
    "8081:[fd00::7]:80": "localhost:8081 [fd00::7]:80",
    "10.0.0.5:8081:81": "10.0.0.5:8081 localhost:81",
    "[::1]:8081:db:81": "[::1]:8081 db:81",
    "*:8081:db:81": "*:8081 db:81",
    ":8081:db:81": "*:8081 db:81",
    "8081:/run/a:b.sock": "localhost:8081 /run/a:b.sock",
    "./a.sock:db:81": "./a.sock db:81",
    "/tmp/a.sock:/run/b.sock": "/tmp/a.sock /run/b.sock",
  };
  for (const [text, expected] of Object.entries(cases)) {
    assert.equal(Object.values(parseForward(text)).map(formatEndpoint).join(" "), expected, text);
  }
});

Deno.test("parseForward() refuses what it would have to guess", () => {
  for (
    const text of [
      "",
      "0",
      "http",
      "81:",
      "8081:0",
      "70000:81",
      "8081:70000",
      "/run/a.sock",
      "81:./a.sock",
      "1:2:3:4:5",
      "81:a b:82",
    ]
  ) {
    assert.throws(() => parseForward(text), /Cannot forward/, text);
  }
});
