import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { entryParser } from "./journal_entry.ts";

function exported(time: number, message: string, isBinary: boolean): Buffer {
  const [value, length] = [Buffer.from(message), Buffer.alloc(8)];
  length.writeUInt32LE(value.length);
  const separator = isBinary || message.includes("\n") ? ["\n", length] : ["="];
  const parts = [
    `__REALTIME_TIMESTAMP=${time}\nMESSAGE`,
    ...separator,
    value,
    "\nMESSAGE=second\n\n",
  ];
  return Buffer.concat(parts.map((part) => Buffer.from(part)));
}

Deno.test("entryParser() gives the same entries however the stream is cut", () => {
  const message = fc.string({ unit: fc.constantFrom("a", "é", "=", "\n", "\n\nMESSAGE=") });
  const property = fc.property(
    fc.array(fc.tuple(message, fc.boolean())),
    fc.integer({ min: 1, max: 40 }),
    (entries, size) => {
      const bytes = Buffer.concat(entries.map((entry, time) => exported(time, ...entry)));
      const [parse, parsed] = [entryParser(), []];
      for (let at = 0; at < bytes.length; at += size) {
        parsed.push(...parse(bytes.subarray(at, at + size)));
      }
      assert.deepEqual(parsed, entries.map(([text], time) => [BigInt(time), 6, "", "", 0, text]));
    },
  );
  fc.assert(property, { seed: 1 });
});
