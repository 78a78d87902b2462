import assert from "node:assert/strict";
import {
  escapePathElement,
  isBusName,
  isInterfaceName,
  isMemberName,
  isObjectPath,
} from "./names.ts";

function check(isValid, valid, invalid) {
  assert.deepEqual(valid.filter((name) => !isValid(name)), []);
  assert.deepEqual(invalid.filter((name) => isValid(name)), []);
}

Deno.test("isObjectPath() follows the specification", () => {
  const invalid = ["", "a", "//", "/a/", "/a//b", "/a-b", "/a.b", "/é", "/a\n", "/a\0"];
  check(isObjectPath, ["/", "/a", "/0/_/Z9", "/a".repeat(1000)], invalid);
});

Deno.test("isInterfaceName() and isMemberName() follow the specification", () => {
  const invalid = ["", "a", ".a.b", "a.b.", "a..b", "a.1", "a.b-c", "a.b\n"];
  check(isInterfaceName, ["a.b", "_._1", `a.${"b".repeat(253)}`], invalid);
  check(isInterfaceName, [], [`a.${"b".repeat(254)}`]);
  check(isMemberName, ["A", "_1", "a".repeat(255)], ["", "1a", "a.b", "a-b", "a".repeat(256)]);
});

Deno.test("isBusName() takes unique and well-known names", () => {
  const invalid = ["", ":", ":1", ":1.", ":.1", "a", "a.1", "1.a", "a..b", "a:b.c", "a.b "];
  check(isBusName, [":1.42", ":a-b.0", "a.b", "a-b.-c"], [...invalid, `:1.${"1".repeat(253)}`]);
});

Deno.test("escapePathElement() escapes bytes as systemd does", () => {
  const expected = { "": "_", "1a-b_c": "_31a_2db_5fc", "a1": "a1", "é\n": "_c3_a9_0a" };
  for (const [text, element] of Object.entries(expected)) {
    assert.equal(escapePathElement(text), element);
  }
  assert.equal(escapePathElement("😀"), "_f0_9f_98_80");
});
