// Decides who gets a certificate. All that it is given can come from a stranger on the network.
import { timingSafeEqual, verify } from "node:crypto";
import type { Issuer } from "../../shared/authority/issuer.ts";
import {
  forbidKeys,
  type PatternInvitation,
  recordOf,
  type State,
} from "../../shared/authority/state.ts";
import { DBusError } from "../../shared/dbus/errors.ts";
import { checkNodeName } from "../../shared/enrolment/names.ts";
import { renewalRequest } from "../../shared/enrolment/renewal_request.ts";
import { fingerprintOf, sha256 } from "../../shared/enrolment/token.ts";
import { NO_INVITATION_ERROR } from "../../shared/link/enrolment.ts";
import { Certificate, timeText } from "../../shared/link/tls/certificate.ts";
import { verifyChain } from "../../shared/link/tls/chain.ts";
import { UserError } from "../../shared/text/errors.ts";
import { globMatcher } from "../../shared/text/glob.ts";

const INVITE_AGAIN = "run 'bluechi invite' on the controller's machine for a new token";

function provenCertificate(
  authority: string,
  name: string,
  pem: string,
  request: Uint8Array,
  signature: Uint8Array,
): Certificate {
  try {
    const [certificate] = Certificate.allIn(pem);
    verifyChain([certificate], Certificate.allIn(authority), "node", null);
    const isProven = certificate.names.includes(name) &&
      verify("sha256", request, certificate.key!, signature);
    if (isProven) return certificate;
  } catch {
    // A stranger learns no more than this.
  }
  throw new UserError(
    "The request needs this fleet's certificate for that node name, and a signature by its key",
  );
}

/** What only the controller, or its config, knows of a name. */
export interface NameInUse {
  /** Another machine is linked under it. */
  readonly isOnline: boolean;
  readonly isConfigured: boolean;
}

/** @throws {UserError} */
function checkNotExpired({ expires }: { expires: number }): void {
  if (Date.now() <= expires) return;
  throw new UserError(`This token expired at ${timeText(new Date(expires))}: ${INVITE_AGAIN}`);
}

async function joinByPattern(
  issuer: Issuer,
  invitation: PatternInvitation,
  name: string,
  key: Uint8Array,
  { isConfigured }: NameInUse,
): Promise<string> {
  const { pattern, uses, groups, joined } = invitation;
  const known = issuer.state.nodes.find((it) => it.name === name);
  // A join that was cut off is repeated with the same key, and is not counted again.
  if (joined.includes(name) && known?.key === sha256(key).toHex()) {
    return await issuer.certifyNode(name, key);
  }
  checkNotExpired(invitation);
  checkNodeName(name);
  if (!globMatcher(pattern, { classes: true })(name)) {
    throw new UserError(
      `This token is for names like '${pattern}', and not for '${name}': use --name`,
    );
  }
  if (known !== undefined || isConfigured) {
    throw new UserError(
      `The name '${name}' ${
        known?.allowed === false ? "was evicted" : "is taken"
      }, so a token for many machines cannot have it: use --name, or invite this machine by its name`,
    );
  }
  if (joined.length >= uses) {
    throw new UserError(`All ${uses} uses of this token are spent: ${INVITE_AGAIN}`);
  }
  const certificate = await issuer.certifyNode(name, key);
  joined.push(name);
  Object.assign(recordOf(issuer.state, name), {
    allowed: true,
    requiresTls: true,
    ...groups.length > 0 && { groups: [...groups] },
  });
  return certificate;
}

/** Certifies a key for whoever has an invitation. @throws {UserError | DBusError} */
export async function join(
  issuer: Issuer,
  name: string,
  key: Uint8Array,
  secret: Uint8Array,
  inUse: NameInUse,
): Promise<string> {
  const hash = sha256(secret);
  const isIt = (it: { sha256: string }): boolean =>
    timingSafeEqual(Uint8Array.fromHex(it.sha256), hash);
  const forMany = issuer.state.patternInvitations?.find(isIt);
  if (forMany !== undefined) return await joinByPattern(issuer, forMany, name, key, inUse);
  const [invitation] = issuer.state.invitations.filter((it) => isIt(it) && it.name === name);
  if (invitation === undefined) {
    const text =
      `The controller does not know this token, which may have been withdrawn: ${INVITE_AGAIN}`;
    throw new DBusError(NO_INVITATION_ERROR, text);
  }
  const fingerprint = sha256(key).toHex();
  if (invitation.usedBy === undefined) {
    checkNotExpired(invitation);
    if (inUse.isOnline) {
      throw new UserError(
        `A node named '${name}' is already online: invite this machine under another name, or evict that node first`,
      );
    }
  } else if (invitation.usedBy !== fingerprint) {
    throw new UserError(
      `Another machine has already used this token: if that machine is not yours, run 'bluechi evict ${name}' on the controller's machine, then invite the node again`,
    );
  }
  const certificate = await issuer.certifyNode(name, key);
  invitation.usedBy = fingerprint;
  recordOf(issuer.state, name).requiresTls = true;
  return certificate;
}

/**
 * Learns from a certificate that a node has proved to hold. A restored state may not know it: the
 * node has then used its token, or was evicted and has joined again, after the backup.
 */
export function noteCertificate(state: State, name: string, certificate: Certificate): void {
  const record = state.nodes.find((it) => it.name === name);
  const [key, { stamp, expiry }] = [fingerprintOf(certificate), certificate];
  if (record === undefined || stamp === undefined || stamp.generation < record.generation) return;
  const isKnown = key === record.key || key === record.previousKey ||
    stamp.issued < (record.issued ?? record.renewedFrom ?? 0);
  if (stamp.generation > record.generation) forbidKeys(state, record);
  else if (isKnown) return;
  Object.assign(record, {
    generation: stamp.generation,
    key,
    issued: stamp.issued,
    expires: expiry,
    requiresTls: true,
  });
  for (const invitation of state.invitations) {
    if (invitation.name === name && (invitation.created ?? 0) <= stamp.issued) {
      invitation.usedBy = key;
    }
  }
}

/** Certifies a new key for a node that proves its present one. @throws {UserError} */
export async function renew(
  issuer: Issuer,
  name: string,
  key: Uint8Array,
  present: string,
  signature: Uint8Array,
): Promise<string> {
  const old = provenCertificate(
    issuer.authority,
    name,
    present,
    renewalRequest(name, key),
    signature,
  );
  const known = issuer.state.nodes.find((it) => it.name === name);
  const generation = old.stamp?.generation ?? 0;
  if (
    generation < (known?.generation ?? 0) || issuer.state.evictedKeys.includes(fingerprintOf(old))
  ) {
    throw new UserError(`This node has been evicted: ${INVITE_AGAIN}`);
  }
  // A node may return after any time. But a key that it has left behind must not live for ever.
  const isLeftBehind = old.issued < (known?.renewedFrom ?? 0) &&
    fingerprintOf(old) !== known?.key;
  if (isLeftBehind && old.expiry < Date.now()) {
    throw new UserError("This certificate has expired, and a newer one has replaced it");
  }
  if (fingerprintOf(old) === sha256(key).toHex()) {
    throw new UserError("A renewal needs a new key");
  }
  noteCertificate(issuer.state, name, old);
  const certificate = await issuer.certifyNode(name, key, generation);
  const record = recordOf(issuer.state, name);
  record.renewedFrom = Math.max(record.renewedFrom ?? 0, old.issued);
  record.previousKey = fingerprintOf(old);
  // Its token must not be a way back in for its first key.
  for (const it of issuer.state.invitations) {
    if (it.name === name && it.usedBy) it.usedBy = "renewed";
  }
  return certificate;
}
