import assert from "node:assert/strict";
import { AddressError, parseAddress, splitAddresses } from "./address.ts";
import { openStream } from "./dial.ts";

Deno.test("parseAddress() reads TCP and Unix addresses", () => {
  const cases = {
    "tcp:host=10.0.0.1,port=842": { transport: "tcp", host: "10.0.0.1", port: 842 },
    "tcp:port=1,host=%3a%3A1,family=ipv6": { transport: "tcp", host: "::1", port: 1, family: 6 },
    "tcp:host=::1,port=65535,guid=00": { transport: "tcp", host: "::1", port: 65535 },
    "unix:path=/run/a%20b%2c%c3%a9": { transport: "unix", path: "/run/a b,é" },
    "unix:abstract=name,guid=00": { transport: "unix", path: "\0name" },
  };
  for (const [text, address] of Object.entries(cases)) {
    assert.deepEqual(parseAddress(text), { ...address, text });
  }
});

Deno.test("parseAddress() says what is wrong", () => {
  const cases = {
    "": /expected tcp:host/,
    "10.0.0.1:842": /expected tcp:host/,
    "unixexec:path=/bin/true": /expected tcp:host/,
    "tcp:port=842": /names no host/,
    "tcp:host=a": /1 to 65535/,
    "tcp:host=a,port=0": /1 to 65535/,
    "tcp:host=a,port=65536": /1 to 65535/,
    "tcp:host=a,port=0x10": /1 to 65535/,
    "tcp:host=a,port=1,family=ipx": /ipv4 or ipv6/,
    "tcp:host=a,host=b,port=1": /'host' appears twice/,
    "tcp:host": /not KEY=VALUE/,
    "unix:": /a path or an abstract name/,
    "unix:path=/a,abstract=b": /a path or an abstract name/,
    "unix:path=/a%2": /bad % escape/,
    "unix:path=/a%00b": /holds a NUL/,
    [`unix:path=/${"é".repeat(54)}`]: /at most 107 bytes/,
  };
  for (const [text, message] of Object.entries(cases)) {
    assert.throws(() => parseAddress(text), { name: "AddressError", message }, text);
  }
});

Deno.test("splitAddresses() lists the alternatives, and wants at least one", () => {
  assert.deepEqual(splitAddresses("unix:path=/a; tcp:host=b;"), ["unix:path=/a", "tcp:host=b"]);
  assert.throws(() => splitAddresses(" ; "), AddressError);
});

Deno.test("openStream() reaches an abstract socket", async () => {
  const name = crypto.randomUUID();
  using listener = Deno.listen({ transport: "unix", path: `\0${name}` });
  using client = await openStream(parseAddress(`unix:abstract=${name}`));
  using server = await listener.accept();
  await client.write(Uint8Array.of(1));
  assert.equal(await server.read(new Uint8Array(8)), 1);
});
