import assert from "node:assert/strict";
import fc from "fast-check";
import { runs, samples } from "../../../tests/support/dbus/arbitraries.ts";
import { ProtocolError } from "../errors.ts";
import { parseSignature, parseType } from "./signature.ts";

Deno.test("parseSignature() splits a signature into complete types", () => {
  const types = parseSignature("ya{sv}(ia(ss))aay");
  assert.deepEqual(types.map((type) => type.signature), ["y", "a{sv}", "(ia(ss))", "aay"]);
  fc.assert(
    fc.property(samples(), ({ signature, values }) => {
      const parts = parseSignature(signature).map((type) => type.signature);
      assert.deepEqual([parts.join(""), parts.length], [signature, values.length]);
    }),
    runs(200),
  );
});

Deno.test("parseType() gives each type the specification's alignment", () => {
  const expected = { 1: "y g v", 2: "n q", 4: "b i u h s o ay a(t)", 8: "x t d (y)" };
  for (const [alignment, signatures] of Object.entries(expected)) {
    for (const signature of signatures.split(" ")) {
      assert.equal(parseType(signature).alignment, Number(alignment), signature);
    }
  }
});

Deno.test("parseSignature() refuses what the specification forbids", () => {
  const unfinished = ["a", "aa", "(", "(i", "a{", "a{s", "a{sv", "(a)"];
  const misplaced = ["()", ")", "i)", "{sv}", "({sv})", "a{}", "a{s}", "a{sss}", "a{sv)", "a(sv}"];
  const badKeys = ["a{vs}", "a{(s)s}", "a{ays}"];
  const reserved = ["r", "e", "m", "*", "?", "@", "&", "^", "z", " ", "\0", "é", "ų"];
  for (const signature of [...unfinished, ...misplaced, ...badKeys, ...reserved]) {
    assert.throws(() => parseSignature(signature), ProtocolError, signature);
  }
});

Deno.test("parseSignature() allows 255 characters, 32 arrays and 32 structs", () => {
  const shapes = {
    255: (n) => "i".repeat(n),
    32: (n) => "a".repeat(n) + "(".repeat(32) + "i" + ")".repeat(32),
  };
  const structs = (n) => "(".repeat(n) + "i" + ")".repeat(n);
  for (const [limit, make] of [...Object.entries(shapes), [32, structs]]) {
    parseSignature(make(Number(limit)));
    assert.throws(() => parseSignature(make(Number(limit) + 1)), ProtocolError);
  }
});

Deno.test("parseType() wants exactly one type", () => {
  for (const signature of ["", "ii"]) assert.throws(() => parseType(signature), /a single type/);
});
