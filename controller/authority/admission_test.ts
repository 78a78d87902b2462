import assert from "node:assert/strict";
import { sign } from "node:crypto";
import { Authority, createAuthority, validForDays } from "../../shared/authority/ca.ts";
import { addInvitation } from "../../shared/authority/invitations.ts";
import { Issuer } from "../../shared/authority/issuer.ts";
import { newState, retire } from "../../shared/authority/state.ts";
import { renewalRequest } from "../../shared/enrolment/renewal_request.ts";
import { newKey, publicKeyOf } from "../../shared/enrolment/tls_files.ts";
import { fingerprintOf, sha256 } from "../../shared/enrolment/token.ts";
import { Certificate } from "../../shared/link/tls/certificate.ts";
import { join, renew } from "./admission.ts";

const FREE = { isOnline: false, isConfigured: false };
const ca = await Authority.of(await createAuthority(validForDays(1)), "memory");

function invited(expires = Date.now() + 60_000) {
  const issuer = new Issuer(ca, newState(60_000));
  const secret = addInvitation(issuer.state, "a", { expires, groups: [], isAllowed: false });
  return { issuer, secret, key: newKey() };
}

function renewWith(issuer, certificate, oldKey, nextKey = newKey(), name = "a") {
  const signature = sign("sha256", renewalRequest(name, publicKeyOf(nextKey)), oldKey);
  return renew(issuer, name, publicKeyOf(nextKey), certificate, signature);
}

Deno.test("join() takes a token again from the same key, and from no other", async () => {
  const { issuer, secret, key } = invited();
  for (const isOnline of [false, true]) {
    const [certificate] = Certificate.allIn(
      await join(issuer, "a", publicKeyOf(key), secret, { ...FREE, isOnline }),
    );
    assert.deepEqual([certificate.names, fingerprintOf(certificate)], [
      ["a"],
      sha256(publicKeyOf(key)).toHex(),
    ]);
  }
  await assert.rejects(join(issuer, "a", publicKeyOf(newKey()), secret, FREE), /already used/);
});

Deno.test("join() refuses another name, another secret, a name in use, and an old token", async () => {
  const { issuer, secret, key } = invited();
  const publicKey = publicKeyOf(key);
  await assert.rejects(join(issuer, "b", publicKey, secret, FREE), /does not know this token/);
  await assert.rejects(join(issuer, "a", publicKey, secret.toReversed(), FREE), /does not know/);
  await assert.rejects(
    join(issuer, "a", publicKey, secret, { ...FREE, isOnline: true }),
    /already online/,
  );
  assert.equal(issuer.state.invitations[0].usedBy, undefined);
  const late = invited(Date.now() - 1);
  await assert.rejects(join(late.issuer, "a", publicKey, late.secret, FREE), /expired/);
});

Deno.test("renew() needs the present key, the same name, and a new key", async () => {
  const { issuer, secret, key } = invited();
  const certificate = await join(issuer, "a", publicKeyOf(key), secret, FREE);
  await assert.rejects(renewWith(issuer, certificate, newKey()), /this fleet's certificate/);
  await assert.rejects(
    renewWith(issuer, certificate, key, newKey(), "b"),
    /this fleet's certificate/,
  );
  await assert.rejects(renewWith(issuer, certificate, key, key), /needs a new key/);
  await renewWith(issuer, certificate, key);
  await assert.rejects(join(issuer, "a", publicKeyOf(key), secret, FREE), /already used/);
});

Deno.test("an evicted key can neither renew nor join with a new token", async () => {
  const { issuer, secret, key } = invited();
  const certificate = await join(issuer, "a", publicKeyOf(key), secret, FREE);
  retire(issuer.state, "a");
  await assert.rejects(renewWith(issuer, certificate, key), /has been evicted/);
  const next = addInvitation(issuer.state, "a", {
    expires: Infinity,
    groups: [],
    isAllowed: false,
  });
  await assert.rejects(join(issuer, "a", publicKeyOf(key), next, FREE), /has been evicted/);
});
