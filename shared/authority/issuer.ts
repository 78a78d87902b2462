// Signs certificates, and notes each in the state.
import { Buffer } from "node:buffer";
import { createPublicKey } from "node:crypto";
import { checkNodeName } from "../enrolment/names.ts";
import { type Identity, newKey, publicKeyOf } from "../enrolment/tls_files.ts";
import { sha256 } from "../enrolment/token.ts";
import { Certificate, type Purpose, timeText } from "../link/tls/certificate.ts";
import { serialFor } from "../link/tls/stamp.ts";
import { UserError } from "../text/errors.ts";
import type { Authority } from "./ca.ts";
import { isClockSet, recordOf, type State } from "./state.ts";

/** As SubjectPublicKeyInfo, in hex. */
const P256_KEY = /^3059301306072a8648ce3d020106082a8648ce3d03010703420004[\da-f]{128}$/;

function isP256Key(key: Uint8Array): boolean {
  try {
    return P256_KEY.test(key.toHex()) &&
      !!createPublicKey({ key: Buffer.from(key), format: "der", type: "spki" });
  } catch {
    return false;
  }
}

/** It changes `state`, which its caller saves. A request that fails changes nothing. */
export class Issuer {
  readonly #ca: Authority;
  readonly state: State;

  constructor(ca: Authority, state: State) {
    this.#ca = ca;
    this.state = state;
  }

  get authority(): string {
    return this.#ca.pem;
  }

  async certifyNode(name: string, key: Uint8Array, leastGeneration = 0): Promise<string> {
    checkNodeName(name);
    if (!isP256Key(key)) throw new UserError("The key must be a P-256 key");
    const fingerprint = sha256(key).toHex();
    if (this.state.evictedKeys.includes(fingerprint)) {
      throw new UserError("This key has been evicted");
    }
    const { generation = 0 } = this.state.nodes.find((it) => it.name === name) ?? {};
    const certificate = await this.#sign(
      "node",
      [name],
      key,
      Math.max(generation, leastGeneration),
    );
    const record = recordOf(this.state, name);
    const [{ issued, expiry }] = Certificate.allIn(certificate);
    Object.assign(record, { key: fingerprint, issued, expires: expiry });
    return certificate;
  }

  /** One identity serves all controllers, so that an address can move between them. */
  async newControllerIdentity(): Promise<Identity> {
    const key = newKey();
    const certificate = await this.#sign(
      "controller",
      controllerNames(this.state),
      publicKeyOf(key),
      0,
    );
    return { key, certificate, authority: this.authority };
  }

  #sign(purpose: Purpose, names: string[], key: Uint8Array, generation: number): Promise<string> {
    const issued = Date.now();
    if (!isClockSet()) {
      const day = timeText(new Date(issued)).slice(0, "YYYY-MM-DD".length);
      throw new UserError(
        `The controller's clock is wrong (it shows ${day}): set it`,
      );
    }
    return this.#ca.sign(purpose, names, key, {
      serialNumber: serialFor({ generation, issued }),
      notBefore: new Date(0),
      notAfter: new Date(issued + this.state.lifetime),
    });
  }
}

/** All that the controllers' certificate is for. The agent beside a controller dials the last. */
export function controllerNames({ addresses, standbys }: State): string[] {
  return [...new Set([...addresses, ...standbys.flatMap((it) => it.addresses), "127.0.0.1"])];
}
