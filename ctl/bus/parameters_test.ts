import assert from "node:assert/strict";
import { parseParameters } from "./parameters.ts";

const parse = (line) => parseParameters(line.split(" ")[0], line.split(" ").slice(1));

Deno.test("parseParameters() reads containers, and numbers as C does", () => {
  const [one, two] = [{ signature: "s", value: "Eins" }, { signature: "u", value: 2 }];
  assert.deepEqual(parse("a{sv} 2 One s Eins Two u 2"), [new Map([["One", one], ["Two", two]])]);
  assert.deepEqual(parse("(ib)ay -0x10 yes 2 010 0b11"), [[-16, true], Uint8Array.of(8, 3)]);
  assert.deepEqual(parse("ddd -inf nan 1e3"), [-Infinity, NaN, 1000]);
});

Deno.test("parseParameters() says what is wrong", () => {
  const cases = {
    "y 256": /Cannot parse '256' as BYTE/,
    "u -1": /as UINT32/,
    "i 08": /as INT32/,
    "i 1.5": /as INT32/,
    "t 18446744073709551616": /as UINT64/,
    "d ": /as DOUBLE/,
    "b maybe": /as BOOLEAN/,
    "o a/b": /as OBJECT_PATH/,
    "g a": /as SIGNATURE/,
    "h 0": /file descriptor/,
    "ai x": /as an array's length/,
    "ai 4294967295 1": /Too few parameters/,
    "s a b": /Too many parameters/,
    "a{vs} 0": /Invalid signature/,
    "v ii 1 2": /a single type/,
    [`${"v ".repeat(70)}y 1`]: /nested/,
  };
  for (const [line, message] of Object.entries(cases)) {
    assert.throws(() => parse(line), { name: "UserError", message }, line);
  }
});
