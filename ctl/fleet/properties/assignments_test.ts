import assert from "node:assert/strict";
import { toPlain } from "../../../shared/dbus/values.ts";
import { toJson } from "../../terminal/output.ts";
import { parseAssignment } from "./assignments.ts";
import { formatProperty } from "./format_property.ts";

const TYPES = {
  MemoryMax: "t",
  CPUQuotaPerSecUSec: "t",
  FutureLimit: "t",
  RestartUSec: "t",
  IPAccounting: "b",
  AllowedCPUs: "ay",
  Nice: "i",
  ExecStart: "a(sasb)",
};
const CURRENT = new Map(
  Object.entries(TYPES).map(([name, signature]) => [name, { signature, value: 0 }]),
);

function parse(text: string) {
  const [name, { signature, value }] = parseAssignment(
    text.split("=") as [string, string],
    CURRENT,
  );
  return [name, signature, value];
}

Deno.test("parseAssignment() reads what a unit file would hold", () => {
  assert.deepEqual(parse("MemoryMax=0.5K"), ["MemoryMax", "t", 512n]);
  assert.deepEqual(parse("MemoryMax=infinity"), ["MemoryMax", "t", 2n ** 64n - 1n]);
  assert.deepEqual(parse("MemoryMax=100%"), ["MemoryMaxScale", "u", 2 ** 32 - 1]);
  assert.deepEqual(parse("CPUQuota=150%"), ["CPUQuotaPerSecUSec", "t", 1_500_000n]);
  assert.deepEqual(parse("RestartSec=2"), ["RestartUSec", "t", 2_000_000n]);
  assert.deepEqual(parse("IPAccounting=on"), ["IPAccounting", "b", true]);
  assert.deepEqual(parse("AllowedCPUs=0-2,16"), ["AllowedCPUs", "ay", Uint8Array.of(7, 0, 1)]);
});

Deno.test("parseAssignment() refuses what does not fit", () => {
  const texts = [
    "MemoryMax=18446744073709551616",
    "MemoryMax=101%",
    "CPUQuota=2",
    "Nice=1.5",
    "AllowedCPUs=3-1",
    "ExecStart=ls",
    "Colour=red",
    "FutureLimit=",
  ];
  for (const text of texts) assert.throws(() => parse(text), { name: "UserError" }, text);
});

Deno.test("nested values become one line of text, or JSON that cannot drive a terminal", () => {
  const value = [["/bin/ls", ["ls", "-l"], false]];
  assert.deepEqual(formatProperty("New", { signature: "a(sasb)", value }), [
    "{ /bin/ls ; ls -l ; no }",
  ]);
  const text = "é\x1b\x9b\u202e";
  const json = toJson(toPlain(new Map([[text, { signature: "at", value: [2n ** 63n] }]])));
  assert.equal(json, String.raw`{"é\u001b\u009b\u202e":["9223372036854775808"]}`);
});
