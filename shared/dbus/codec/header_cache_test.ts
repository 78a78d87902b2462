import assert from "node:assert/strict";
import { HeaderCache } from "./header_cache.ts";

function countingCache() {
  const reads = { count: 0 };
  return { reads, cache: new HeaderCache(() => ++reads.count) };
}

Deno.test("a header is read again if any byte differs, but for its serial and body length", () => {
  const header = Uint8Array.from({ length: 160 }, (_, at) => at);
  for (let at = 0; at < header.length; at++) {
    const { cache } = countingCache();
    cache.get(header);
    assert.equal(cache.get(header.with(at, 255)), at >= 4 && at < 12 ? 1 : 2, `byte ${at}`);
  }
});

Deno.test("more headers than there are slots never get each other's value", () => {
  const cache = new HeaderCache((header) => header.toHex());
  for (let n = 0; n < 20_000; n++) {
    const header = new Uint8Array(16 + 8 * (n % 50));
    new DataView(header.buffer).setUint16(12, n % 1500);
    assert.equal(cache.get(header), header.toHex());
  }
});

Deno.test("a header that was refused is refused each time", () => {
  const cache = new HeaderCache(() => assert.fail("malformed"));
  for (let time = 0; time < 2; time++) {
    assert.throws(() => cache.get(new Uint8Array(16)), /malformed/);
  }
});
