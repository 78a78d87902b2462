// Decides who gets a certificate. All that it is given can come from a stranger on the network.
import { Buffer } from "node:buffer";
import { createPublicKey, timingSafeEqual, verify } from "node:crypto";
import { DBusError } from "../../../shared/dbus/errors.ts";
import { NO_INVITATION_ERROR } from "../../../shared/link/enrolment.ts";
import { Certificate, type Purpose, timeText } from "../../../shared/link/tls/certificate.ts";
import { verifyChain } from "../../../shared/link/tls/chain.ts";
import { serialFor } from "../../../shared/link/tls/stamp.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { Authority } from "../../cert/authority.ts";
import { checkNodeName } from "../names.ts";
import { type Identity, newKey, publicKeyOf } from "../tls_files.ts";
import { fingerprintOf, sha256 } from "../token.ts";
import { isClockSet, recordOf, type State } from "./state.ts";

/** As SubjectPublicKeyInfo, in hex. */
const P256_KEY = /^3059301306072a8648ce3d020106082a8648ce3d03010703420004[\da-f]{128}$/;
const ANEW = "run 'bluechi invite' on the controller's machine for a new one";

/** What a node signs with its present key, to get a certificate for its next. */
export function renewalRequest(name: string, key: Uint8Array): Uint8Array {
  return Uint8Array.of(...new TextEncoder().encode(`bluechi renew ${name} `), ...key);
}

function isP256Key(key: Uint8Array): boolean {
  try {
    return P256_KEY.test(key.toHex()) &&
      !!createPublicKey({ key: Buffer.from(key), format: "der", type: "spki" });
  } catch {
    return false;
  }
}

/** It changes `state`, which its caller saves. Each refusal is a `UserError` or a `DBusError`. */
export class Issuer {
  readonly #ca: Authority;
  readonly #state: State;

  constructor(ca: Authority, state: State) {
    this.#ca = ca;
    this.#state = state;
  }

  get authority(): string {
    return this.#ca.pem;
  }

  async join(
    name: string,
    key: Uint8Array,
    secret: Uint8Array,
    isOnline: boolean,
  ): Promise<string> {
    const hash = sha256(secret);
    const [invitation] = this.#state.invitations
      .filter((it) => timingSafeEqual(Uint8Array.fromHex(it.sha256), hash) && it.name === name);
    if (invitation === undefined) {
      const text =
        `The controller does not know this token, which may have been withdrawn: ${ANEW}`;
      throw new DBusError(NO_INVITATION_ERROR, text);
    }
    const fingerprint = sha256(key).toHex();
    if (invitation.usedBy === undefined) {
      if (Date.now() > invitation.expires) {
        throw new UserError(
          `This token expired at ${timeText(new Date(invitation.expires))}: ${ANEW}`,
        );
      }
      if (isOnline) {
        throw new UserError(
          `A node named '${name}' is already online: invite this one under another name, or evict that one first`,
        );
      }
    } else if (invitation.usedBy !== fingerprint) {
      throw new UserError(
        `Another machine has already used this token: if that was not yours, run 'bluechi evict ${name}' on the controller's, and invite it anew`,
      );
    }
    const certificate = await this.certifyNode(name, key);
    invitation.usedBy = fingerprint;
    recordOf(this.#state, name).requiresTls = true;
    return certificate;
  }

  async renew(
    name: string,
    key: Uint8Array,
    present: string,
    signature: Uint8Array,
  ): Promise<string> {
    const old = this.#provenCertificate(name, present, renewalRequest(name, key), signature);
    const known = this.#state.nodes.find((it) => it.name === name);
    const generation = old.stamp?.generation ?? 0;
    if (
      generation < (known?.generation ?? 0) || this.#state.evictedKeys.includes(fingerprintOf(old))
    ) {
      throw new UserError(`This node has been evicted: ${ANEW.replace("one", "token")}`);
    }
    // A node may return after any time. But a key that it has left behind must not live for ever.
    const isLeftBehind = old.issued < (known?.renewedFrom ?? 0) &&
      fingerprintOf(old) !== known?.key;
    if (isLeftBehind && old.expiry < Date.now()) {
      throw new UserError("This certificate has expired, and a later one has taken its place");
    }
    if (fingerprintOf(old) === sha256(key).toHex()) {
      throw new UserError("A renewal needs a new key");
    }
    const certificate = await this.certifyNode(name, key, generation);
    const record = recordOf(this.#state, name);
    record.renewedFrom = Math.max(record.renewedFrom ?? 0, old.issued);
    record.previousKey = fingerprintOf(old);
    // Its token must not be a way back in for its first key.
    for (const it of this.#state.invitations) {
      if (it.name === name && it.usedBy) it.usedBy = "renewed";
    }
    return certificate;
  }

  async certifyNode(name: string, key: Uint8Array, leastGeneration = 0): Promise<string> {
    checkNodeName(name);
    if (!isP256Key(key)) throw new UserError("The key must be a P-256 key");
    const fingerprint = sha256(key).toHex();
    if (this.#state.evictedKeys.includes(fingerprint)) {
      throw new UserError("This key has been evicted");
    }
    const record = recordOf(this.#state, name);
    const certificate = await this.#sign(
      "node",
      [name],
      key,
      Math.max(record.generation, leastGeneration),
    );
    record.key = fingerprint;
    record.expires = Certificate.allIn(certificate)[0].expiry;
    return certificate;
  }

  /** One identity serves all controllers, so that an address can move between them. */
  async newControllerIdentity(): Promise<Identity> {
    const key = newKey();
    const certificate = await this.#sign(
      "controller",
      controllerNames(this.#state),
      publicKeyOf(key),
      0,
    );
    return { key, certificate, authority: this.authority };
  }

  #provenCertificate(
    name: string,
    pem: string,
    request: Uint8Array,
    signature: Uint8Array,
  ): Certificate {
    try {
      const [certificate] = Certificate.allIn(pem);
      verifyChain([certificate], Certificate.allIn(this.authority), "node", null);
      const isProven = certificate.names.includes(name) &&
        verify("sha256", request, certificate.key!, signature);
      if (isProven) return certificate;
    } catch {
      // A stranger learns no more than this.
    }
    throw new UserError(
      "The request does not come with a certificate of this fleet for that name, and its key",
    );
  }

  #sign(purpose: Purpose, names: string[], key: Uint8Array, generation: number): Promise<string> {
    const issued = Date.now();
    if (!isClockSet()) {
      const day = timeText(new Date(issued)).slice(0, "YYYY-MM-DD".length);
      throw new UserError(
        `By the controller's clock it is ${day}: set that clock`,
      );
    }
    return this.#ca.sign(purpose, names, key, {
      serialNumber: serialFor({ generation, issued }),
      notBefore: new Date(0),
      notAfter: new Date(issued + this.#state.lifetime),
    });
  }
}

/** All that the controllers' certificate is for. The agent beside a controller dials the last. */
export function controllerNames({ addresses, standbys }: State): string[] {
  return [...new Set([...addresses, ...standbys.flatMap((it) => it.addresses), "127.0.0.1"])];
}
