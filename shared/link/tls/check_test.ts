import assert from "node:assert/strict";
import { certify, makeCa, makeLeaf } from "../../../tests/support/security/openssl.ts";
import { TlsDirectory } from "../../../tests/support/security/tls_files.ts";
import { Certificate } from "./certificate.ts";
import { checkCertificates } from "./check.ts";

const ca = await makeCa();
const pump = await makeLeaf(ca, "DNS:pump");

Deno.test("checkCertificates() names each fault and its file", async () => {
  using directory = new TlsDirectory();
  const concernsOf = (identity, authority = ca) =>
    checkCertificates(directory.write(identity, authority), "pump").concerns
      .map(({ isFault, message }) => `${isFault ? "fault" : "warning"}: ${message}`).join("\n");
  const issued = (options) => makeLeaf(ca, "DNS:pump", options);

  for (
    const [identity, expected] of [
      [pump, /^$/],
      [{ cert: pump.cert + pump.key, key: pump.cert + pump.key }, /^$/],
      [await issued({ days: [-1, 6] }), /^$/],
      [await issued({ days: [-300, 29] }), /^warning: .*\.pem expires soon/],
      [await issued({ days: [-9, -1] }), /^fault: .*\.pem expired at/],
      [await issued({ days: [1, 9] }), /^fault: .*\.pem is not yet valid.*the clock shows/],
      [await issued({ key: "rsa:1024" }), /^fault: TLSKeyFile .* must be RSA of 2048 to/],
      [await makeLeaf(ca, "DNS:valve"), /^fault: Wrong name: .* is for valve/],
      [await certify("pump", { issuer: ca }), /^fault: .*version 1/],
      [ca, /^fault: .*is a CA certificate/],
      [{ ...pump, key: ca.key }, /^fault: Mismatched key/],
      [{ ...pump, key: pump.cert }, /^fault: TLSKeyFile .* holds no private key/],
      [{ ...pump, cert: "" }, /^fault: TLSCertFile .* holds no certificate/],
      [{ ...pump, cert: pump.cert.replace(/\n.*\n/, "\n") }, /^fault: .*damaged certificate/],
    ]
  ) assert.match(concernsOf(identity), expected);
  assert.match(concernsOf(pump, { cert: "" }), /^fault: TLSCAFile .* holds no certificate/);
});

// The runtime does not check a handshake's signature against a certificate that it cannot parse.
Deno.test("a certificate cannot be changed where its signature does not reach", () => {
  const der = Certificate.allIn(pump.cert)[0].x509.raw;
  const [authority] = Certificate.allIn(ca.cert);
  const passes = (bytes) => {
    try {
      return new Certificate(Uint8Array.from(bytes)).wasSignedBy(authority);
    } catch {
      return false;
    }
  };
  assert.ok(passes(der));
  assert.ok(!passes([...der, 0, 0]), "bytes behind it");
  assert.ok(!passes([0x30, 0x83, 0, ...der.subarray(2)]), "a padded length");
  for (const index of der.keys()) {
    assert.ok(!passes([...der].with(index, der[index] ^ 1)), `a changed bit in byte ${index}`);
  }
});
