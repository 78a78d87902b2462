import { createPrivateKey, X509Certificate as NodeCertificate } from "node:crypto";
import { isIP } from "node:net";
import { join } from "node:path";
import type { Purpose } from "../link/tls/certificate.ts";
import { causeOf, UserError } from "../text/errors.ts";
import * as x509 from "./x509.ts";

export const CA_CERTIFICATE = "ca.crt";
export const CA_KEY = "ca.key";

/** A certificate and its key, as PEM. */
export interface KeyPair {
  readonly certificate: string;
  readonly key: string;
  readonly expires: Date;
}

const ALGORITHM = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
const DAY_MS = 24 * 60 * 60 * 1000;
/** So that a node whose clock is behind, or in the wrong zone, takes a new certificate. */
const BACKDATE_MS = DAY_MS;
const MAX_COMMON_NAME_LENGTH = 64;

const { digitalSignature, keyCertSign } = x509.KeyUsageFlags;

function generateKeys(): Promise<CryptoKeyPair> {
  return crypto.subtle.generateKey(ALGORITHM, true, ["sign", "verify"]);
}

function nameOf(commonName: string): x509.Name {
  return new x509.Name([{ CN: [{ utf8String: commonName }] }]);
}

export interface Validity {
  readonly notBefore: Date;
  readonly notAfter: Date;
  /** In hex. Random by default. */
  readonly serialNumber?: string;
}

export function validForDays(days: number): Validity {
  return {
    notBefore: new Date(Date.now() - BACKDATE_MS),
    notAfter: new Date(Date.now() + days * DAY_MS),
  };
}

async function pairOf(certificate: x509.X509Certificate, privateKey: CryptoKey): Promise<KeyPair> {
  const key = await crypto.subtle.exportKey("pkcs8", privateKey);
  return {
    certificate: `${certificate.toString("pem")}\n`,
    key: `${x509.PemConverter.encode(key, "PRIVATE KEY")}\n`,
    expires: certificate.notAfter,
  };
}

async function selfSign(
  name: x509.Name,
  publicKey: CryptoKey | x509.PublicKey,
  signingKey: CryptoKey,
  validity: Validity,
): Promise<KeyPair> {
  const certificate = await x509.X509CertificateGenerator.create({
    subject: name,
    issuer: name,
    ...validity,
    signingAlgorithm: ALGORITHM,
    publicKey,
    signingKey,
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(keyCertSign, true),
      await x509.SubjectKeyIdentifierExtension.create(publicKey),
    ],
  });
  return await pairOf(certificate, signingKey);
}

/** Makes a CA. Its name is unique, so that two fleets' certificates are told apart in a log. */
export async function createAuthority(validity: Validity): Promise<KeyPair> {
  const { publicKey, privateKey } = await generateKeys();
  return selfSign(
    nameOf(`bluechi CA ${crypto.randomUUID().slice(0, 8)}`),
    publicKey,
    privateKey,
    validity,
  );
}

/** A CA that `bluechi cert init` made. */
export class Authority {
  readonly pem: string;
  readonly #certificate: x509.X509Certificate;
  readonly #key: CryptoKey;

  /** @throws {UserError} */
  static open(directory: string): Promise<Authority> {
    const [certificate, key] = [CA_CERTIFICATE, CA_KEY].map((name) => read(directory, name));
    return Authority.of({ certificate, key }, directory);
  }

  /** @param directory Where the pair is from, for messages. @throws {UserError} */
  static async of(
    { certificate: pem, key: keyPem }: Omit<KeyPair, "expires">,
    directory: string,
  ): Promise<Authority> {
    let authority: Authority;
    try {
      const key = createPrivateKey(keyPem);
      if (!new NodeCertificate(pem).checkPrivateKey(key)) throw new Error("Mismatched key");
      const bytes = new Uint8Array(key.export({ type: "pkcs8", format: "der" }));
      const signer = await crypto.subtle.importKey("pkcs8", bytes, ALGORITHM, true, ["sign"]);
      authority = new Authority(pem, signer);
    } catch {
      throw new UserError(
        `${CA_CERTIFICATE} and ${CA_KEY} in ${directory} are not a pair from 'bluechi cert init'. ` +
          "For a CA made with another tool, issue with that tool",
      );
    }
    if (authority.#certificate.notAfter > new Date()) return authority;
    throw new UserError(
      `The CA in ${directory} has expired: make another with 'bluechi cert init'`,
    );
  }

  private constructor(pem: string, key: CryptoKey) {
    this.pem = pem;
    this.#certificate = new x509.X509Certificate(pem);
    this.#key = key;
  }

  /** The same CA with other dates. What it has issued stays good. */
  reissue(validity: Validity): Promise<KeyPair> {
    return selfSign(
      this.#certificate.subjectName,
      this.#certificate.publicKey,
      this.#key,
      validity,
    );
  }

  /** Makes a key, and its certificate. */
  async issue(purpose: Purpose, names: readonly string[], days: number): Promise<KeyPair> {
    const { publicKey, privateKey } = await generateKeys();
    return pairOf(await this.#certify(purpose, names, publicKey, validForDays(days)), privateKey);
  }

  /** Makes the certificate, as PEM, for a key that is given as SubjectPublicKeyInfo. */
  async sign(
    purpose: Purpose,
    names: readonly string[],
    key: Uint8Array,
    validity: Validity,
  ): Promise<string> {
    const publicKey = new x509.PublicKey(new Uint8Array(key));
    return `${(await this.#certify(purpose, names, publicKey, validity)).toString("pem")}\n`;
  }

  /**
   * A certificate is for a node or for a controller, never both, so that no node can pose as the
   * controller. It expires with the CA at the latest.
   */
  async #certify(
    purpose: Purpose,
    names: readonly string[],
    publicKey: CryptoKey | x509.PublicKey,
    validity: Validity,
  ): Promise<x509.X509Certificate> {
    const { clientAuth, serverAuth } = x509.ExtendedKeyUsage;
    const alternatives = names.map((value): x509.JsonGeneralName => {
      return { type: purpose === "controller" && isIP(value) ? "ip" : "dns", value };
    });
    // An alternative name is ASCII. Any other node is known by the common name alone.
    const isAscii = names.every((name) => /^[!-~]+$/.test(name));
    return await x509.X509CertificateGenerator.create({
      subject: nameOf(isAscii ? names[0].slice(0, MAX_COMMON_NAME_LENGTH) : names[0]),
      issuer: this.#certificate.subjectName,
      ...validity,
      notAfter: new Date(Math.min(+validity.notAfter, +this.#certificate.notAfter)),
      signingAlgorithm: ALGORITHM,
      publicKey,
      signingKey: this.#key,
      extensions: [
        new x509.BasicConstraintsExtension(false, undefined, true),
        new x509.KeyUsagesExtension(digitalSignature, true),
        new x509.ExtendedKeyUsageExtension([purpose === "node" ? clientAuth : serverAuth]),
        await x509.AuthorityKeyIdentifierExtension.create(this.#certificate.publicKey),
        ...isAscii ? [new x509.SubjectAlternativeNameExtension(alternatives)] : [],
      ],
    });
  }
}

function read(directory: string, name: string): string {
  try {
    return Deno.readTextFileSync(join(directory, name));
  } catch (error) {
    throw new UserError(
      error instanceof Deno.errors.NotFound
        ? `There is no ${name} in ${directory}: run 'bluechi cert init', or point --dir at the CA`
        : `Cannot read the CA in ${directory}: ${causeOf(error)}`,
    );
  }
}
