import assert from "node:assert/strict";
import fc from "fast-check";
import { corruptions, runs, samples } from "../../../tests/support/dbus/arbitraries.ts";
import { hex } from "../../../tests/support/dbus/frames.ts";
import { MALFORMED_BODIES } from "../../../tests/support/dbus/malformed_bodies.ts";
import { nested } from "../../../tests/support/dbus/nesting.ts";
import { ProtocolError } from "../errors.ts";
import { checkBody, decodeBody, decodeShallow, encodeBody } from "./body.ts";
import { MAX_ARRAY_BYTES, MAX_DEPTH } from "./reader.ts";

Deno.test("values of every type survive a round trip in both byte orders", () => {
  fc.assert(
    fc.property(samples(), fc.boolean(), ({ signature, values }, littleEndian) => {
      const body = encodeBody(signature, values, littleEndian);
      checkBody(body);
      assert.deepEqual(decodeBody(body), values);
    }),
    runs(1000),
  );
});

Deno.test("encodeBody() lays values out as the specification describes", () => {
  const cases = [
    ["sss", ["foo", "+", "bar"], true, "03000000 666f6f00 01000000 2b000000 03000000 62617200"],
    ["ax", [[5n]], false, "00000008 00000000 00000000 00000005"],
    ["v", [{ signature: "t", value: 5n }], false, "01740000 00000000 00000000 00000005"],
    ["ax", [[]], true, "00000000 00000000"],
    ["ynb", [1, -2, true], true, "0100feff 01000000"],
    ["y(yd)", [1, [2, 1]], false, "01000000 00000000 02000000 00000000 3ff00000 00000000"],
    ["a{yg}", [new Map([[1, "s"]])], true, "04000000 00000000 01017300"],
  ];
  for (const [signature, values, littleEndian, bytes] of cases) {
    assert.deepEqual(encodeBody(signature, values, littleEndian).bytes, hex(bytes), signature);
  }
});

Deno.test("strings keep a byte order mark, noncharacters and look-alikes apart", () => {
  const texts = ["\ufeffa", "\uffff\ufdd0", "\u{10ffff}", "aXb", "aYb", "é", "Ã©", "\x7f\x01"];
  assert.deepEqual(decodeBody(encodeBody("as", [texts])), [texts]);
});

Deno.test("checkBody() and decodeBody() refuse each kind of malformed body", () => {
  for (const [fault, body] of MALFORMED_BODIES) {
    assert.throws(() => checkBody(body), ProtocolError, fault);
    assert.throws(() => decodeBody(body), ProtocolError, fault);
  }
});

Deno.test("checkBody() and decodeBody() agree on corrupted bodies", () => {
  const verdicts = { accepted: 0, refused: 0 };
  fc.assert(
    fc.property(samples(), fc.boolean(), corruptions, (sample, littleEndian, corrupt) => {
      const valid = encodeBody(sample.signature, sample.values, littleEndian);
      const body = { ...valid, bytes: corrupt(valid.bytes) };
      try {
        checkBody(body);
      } catch (error) {
        assert.ok(error instanceof ProtocolError, error);
        verdicts.refused++;
        return assert.throws(() => decodeBody(body), ProtocolError);
      }
      verdicts.accepted++;
      decodeBody(body);
    }),
    runs(1500),
  );
  assert.ok(verdicts.accepted > 100 && verdicts.refused > 100, JSON.stringify(verdicts));
});

Deno.test("encodeBody() refuses values that do not fit their type", () => {
  const unfit = {
    y: [-1, 256, 0.5, "1", NaN],
    n: [-32769, 32768],
    q: [-1, 65536],
    i: [2 ** 31, 1n, Infinity],
    u: [-1, 2 ** 32, 1.5],
    x: [1, 2n ** 63n],
    t: [-1n, 2n ** 64n],
    d: [1n, "1"],
    b: [1, null],
    s: ["a\0b", "é\0", undefined],
    o: ["", "/a/", 1],
    g: ["a", "i".repeat(256)],
    v: [1, null, { signature: "ii", value: [1, 2] }, { signature: "s", value: 1 }],
    as: ["ab", new Uint8Array(1), new Map()],
    "a{ss}": [{}, [["a", "b"]]],
    "(ii)": [[1], [1, 2, 3]],
  };
  for (const [signature, values] of Object.entries(unfit)) {
    for (const value of values) {
      assert.throws(() => encodeBody(signature, [value]), TypeError, `${signature} ${value}`);
    }
  }
  assert.throws(() => encodeBody("ii", [1]), TypeError);
});

Deno.test("the writer and the reader stop at the same depth", () => {
  for (const centre of ["v", "(", "a", "0"]) {
    const deepest = nested("v".repeat(MAX_DEPTH - 1) + centre);
    const [value] = decodeBody(deepest);
    assert.deepEqual(encodeBody("v", [value]).bytes, deepest.bytes);
    assert.throws(() => checkBody(nested("v".repeat(MAX_DEPTH) + centre)), /nested/);
    assert.throws(() => encodeBody("v", [{ signature: "v", value }]), /nested/, centre);
  }
});

Deno.test("an array holds at most 64 MiB", () => {
  const { bytes } = encodeBody("ayy", [new Uint8Array(MAX_ARRAY_BYTES), 0]);
  checkBody({ signature: "ayy", littleEndian: true, bytes });
  bytes[0] = 1;
  assert.throws(() => checkBody({ signature: "ay", littleEndian: true, bytes }), /64 MiB/);
  assert.throws(() => encodeBody("ay", [bytes.subarray(4)]), /64 MiB/);
});

Deno.test("an array left encoded can be sent on at any offset and in either byte order", () => {
  const shifts = fc.nat(7).map((length) => "y".repeat(length));
  fc.assert(
    fc.property(samples(), fc.boolean(), fc.boolean(), shifts, (sample, from, to, shift) => {
      const { signature, values } = sample;
      const shallow = decodeShallow(encodeBody(signature, values, from), { signature, names: [] });
      const prefix = [...shift].map(() => 1);
      const relayed = encodeBody(shift + signature, [...prefix, ...shallow], to);
      assert.deepEqual(decodeBody(relayed), [...prefix, ...values]);
    }),
    runs(500),
  );
});

Deno.test("EncodedArray.lookUp() finds one property", () => {
  const properties = new Map([
    ["Skipped", { signature: "a(st)", value: [["x", 1n]] }],
    ["Wanted", { signature: "s", value: "yes" }],
  ]);
  const signature = "ya{sv}";
  const [, array] = decodeShallow(encodeBody(signature, [1, properties]), { signature, names: [] });
  assert.deepEqual([array.lookUp("Wanted"), array.lookUp("Absent")], ["yes", undefined]);
});
