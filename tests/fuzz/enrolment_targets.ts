// What a peer without a certificate can send, once its D-Bus frames have been parsed, and tokens.
import assert from "node:assert/strict";
import { sign } from "node:crypto";
import { join, renew } from "../../controller/authority/admission.ts";
import { InternalEnrolment } from "../../shared/api/internal.generated.ts";
import { Authority, createAuthority, validForDays } from "../../shared/authority/ca.ts";
import { Issuer } from "../../shared/authority/issuer.ts";
import { newState } from "../../shared/authority/state.ts";
import { decodeBody, encodeBody } from "../../shared/dbus/codec/body.ts";
import { DBusError, ProtocolError } from "../../shared/dbus/errors.ts";
import { renewalRequest } from "../../shared/enrolment/renewal_request.ts";
import { newKey, publicKeyOf } from "../../shared/enrolment/tls_files.ts";
import { formatToken, parseToken, sha256 } from "../../shared/enrolment/token.ts";
import { Certificate } from "../../shared/link/tls/certificate.ts";
import { UserError } from "../../shared/text/errors.ts";
import { type Target, unlessRefused, utf8 } from "./target.ts";

const { Join, Renew } = InternalEnrolment.methods;
const SECRET = new Uint8Array(24).fill(7);

const ca = await Authority.of(await createAuthority(validForDays(1)), "");
const [oldKey, key] = [newKey(), publicKeyOf(newKey())];

function newIssuer(): Issuer {
  const invitations = [{ name: "web1", sha256: sha256(SECRET).toHex(), expires: Infinity }];
  return new Issuer(ca, { ...newState(60_000), invitations });
}

/** Whatever is granted must be a node's certificate, for web1 alone and for the key that was given. */
function request(method, sample, ask, checkGranted): Target {
  const { signature } = method.in;
  const { bytes: valid } = encodeBody(signature, sample);
  return {
    inputs: [valid],
    words: utf8(
      "web1",
      "web2",
      "*",
      "\n[node x]",
      "-----BEGIN CERTIFICATE-----",
      "\x30\x82",
      "\x04",
    ),
    async check(bytes): Promise<boolean> {
      const args = unlessRefused(
        ProtocolError,
        () => decodeBody({ signature, littleEndian: true, bytes }),
      );
      const pem = args && await ask(newIssuer(), args).catch((error) => {
        if (!(error instanceof UserError || error instanceof DBusError)) throw error;
      });
      if (bytes.toHex() === valid.toHex()) assert.ok(pem);
      // What has reached the authority counts as accepted, since nearly any change is refused there.
      if (pem === undefined) return args !== undefined;
      const [{ names, addresses, extensions, publicKey }] = Certificate.allIn(pem);
      assert.deepEqual([names, addresses, extensions.isCa, publicKey], [
        ["web1"],
        [],
        false,
        args[1],
      ]);
      assert.deepEqual(extensions.extendedKeyUsage, ["2b06010505070302"]);
      checkGranted(args);
      return true;
    },
  };
}

export const joinRequest = request(
  Join,
  ["web1", key, SECRET],
  (issuer, args) => join(issuer, ...args, { isOnline: false, isConfigured: false }),
  ([, , secret]) => assert.deepEqual(secret, SECRET),
);

export const renewRequest = request(
  Renew,
  [
    "web1",
    key,
    await newIssuer().certifyNode("web1", publicKeyOf(oldKey)),
    sign("sha256", renewalRequest("web1", key), oldKey),
  ],
  (issuer, args) => renew(issuer, ...args),
  ([, given]) => assert.deepEqual(given, key),
);

const TOKENS = [["main", "192.0.2.1"], ["2001:db8::1"], ["main", "[2001:db8::1]:8420"]].map((
  addresses,
) =>
  formatToken({ name: "web1", addresses, port: 842, fingerprint: "ab".repeat(32), secret: SECRET })
);

export const token: Target = {
  inputs: utf8(...TOKENS, `# web1\n./bluechi join ${TOKENS[0]}\r\n`),
  words: utf8("bluechi1_", "bluechi2_", "=", " ", "\n", "A", "-"),
  check(input): boolean {
    const parsed = unlessRefused(UserError, () => parseToken(new TextDecoder().decode(input)));
    if (parsed) assert.ok(TOKENS.includes(formatToken(parsed)));
    return parsed !== undefined;
  },
};
