import { type KeyObject, X509Certificate } from "node:crypto";
import { supportedKey } from "./algorithms.ts";
import { childrenOf, type Element, elementsOf } from "./der.ts";
import { asciiLowerCase, directoryIn, DistinguishedName, textOf } from "./distinguished_name.ts";
import { type Extensions, NameTag, readExtensions } from "./extensions.ts";
import { type Stamp, stampOf } from "./stamp.ts";

/** The end of a link that a certificate is for. */
export type Purpose = "controller" | "node";

const VERSION_TAG = 0xa0;
const VERSION_3 = "020102";
const EXTENSIONS_TAG = 0xa3;
const PEM_BLOCK = /-----BEGIN CERTIFICATE-----([^-]*)-----END CERTIFICATE-----/g;

/**
 * An X.509 certificate, read from its bytes. The runtime gives names joined into one text, in which
 * a crafted name could pass for two, and gives no constraints at all. A library that forgives an
 * odd encoding would be unsafe here: the runtime does not check that a peer holds the key of a
 * certificate that it cannot parse.
 */
export class Certificate {
  readonly x509: X509Certificate;
  /** Whether it is of version 3, the only one that has extensions. */
  readonly isModern: boolean;
  readonly subject: DistinguishedName;
  readonly issuer: DistinguishedName;
  readonly extensions: Readonly<Extensions>;
  /** Its object identifier, as encoded. */
  readonly signatureAlgorithm: string;
  /** Its DNS names, or its common name if it has no alternative names at all. */
  readonly names: string[];
  readonly addresses: string[];
  /** How the log calls it. */
  readonly title: string;
  readonly #serial: string;
  readonly #issuerIssuer: DistinguishedName | undefined;
  /** As encoded. */
  readonly #publicKey: string;
  /** The key that its signature has been checked against. That check is the slow part. */
  #signedWith: string | undefined;

  /** @throws {Error} If one of them is malformed. */
  static allIn(pem: string): Certificate[] {
    return [...pem.matchAll(PEM_BLOCK)].map(([, text]) => {
      return new Certificate(Uint8Array.fromBase64(text));
    });
  }

  /** @throws {Error} If it is malformed, even where its signature does not reach. */
  constructor(der: Uint8Array) {
    const [signed, algorithm, signature, ...excess] = childrenOf(der);
    const fields = elementsOf(signed.content);
    const version = fields[0].tag === VERSION_TAG ? fields.shift() : undefined;
    const [serial, signedAlgorithm, issuer, , subject, publicKey, ...optional] = fields;
    const isExact = excess.length === 0 && signature.content[0] === 0 &&
      Uint8Array.of(der[0], signed.tag, algorithm.tag, signature.tag).toHex() === "30303003" &&
      algorithm.content.toHex() === signedAlgorithm.content.toHex();
    if (!isExact) throw new RangeError("Its envelope was altered");

    this.x509 = new X509Certificate(der);
    this.isModern = version?.content.toHex() === VERSION_3;
    this.subject = new DistinguishedName(subject);
    this.issuer = new DistinguishedName(issuer);
    this.extensions = extensionsIn(optional);
    this.signatureAlgorithm = elementsOf(algorithm.content)[0].content.toHex();
    this.#serial = serial.content.toHex();
    this.#issuerIssuer = this.extensions.issuerIssuer?.filter(({ tag }) =>
      tag === NameTag.directory
    ).map(directoryIn)[0];
    this.#publicKey = publicKey.content.toBase64();

    const alternatives = this.extensions.alternativeNames;
    const tagged = (tag: number): Element[] => alternatives?.filter((it) => it.tag === tag) ?? [];
    const commonName = this.subject.commonNames.slice(-1);
    this.names = alternatives ? tagged(NameTag.dns).map(textOf) : commonName;
    this.addresses = tagged(NameTag.address).map(addressOf);
    this.title = `'${(commonName[0] ?? this.names[0] ?? "").slice(0, 64)}'`;
  }

  /** Whom it is for. */
  get holder(): string {
    return [...this.names, ...this.addresses][0] ?? "";
  }

  /** As SubjectPublicKeyInfo. */
  get publicKey(): Uint8Array {
    return new Uint8Array(this.x509.publicKey.export({ type: "spki", format: "der" }));
  }

  /** Present if a fleet's own authority has issued it. */
  get stamp(): Stamp | undefined {
    return stampOf(this.#serial);
  }

  /** These three are in milliseconds since 1970. */
  get issued(): number {
    return this.stamp?.issued ?? +this.x509.validFromDate;
  }

  get expiry(): number {
    return +this.x509.validToDate;
  }

  get halfLife(): number {
    return (this.issued + this.expiry) / 2;
  }

  get pem(): string {
    return this.x509.toString();
  }

  /** Undefined if it is of a kind that is not supported. */
  get key(): KeyObject | undefined {
    return supportedKey(() => this.x509.publicKey);
  }

  /** Whether it names itself as its issuer, as a root and a pinned certificate do. */
  get isSelfSigned(): boolean {
    return this.namesIssuer(this);
  }

  equals(other: Certificate): boolean {
    return this.#publicKey === other.#publicKey && this.x509.raw.equals(other.x509.raw);
  }

  /** Whether it vouches for a host name or an IP address. A `*` stands for one whole label. */
  coversHost(host: string): boolean {
    if (/^[\d.]+$|:/.test(host)) return this.addresses.includes(canonicalAddress(host));
    const wanted = asciiLowerCase(host).replace(/\.$/, "");
    const patterns = [wanted, wanted.replace(/^[^.]+(?=\..+\.)/, "*")];
    return this.names.some((name) => patterns.includes(asciiLowerCase(name)));
  }

  /** Whether all that it says of its issuer fits `candidate`. This checks no signature. */
  namesIssuer(candidate: Certificate): boolean {
    const { issuerKeyId, issuerSerial = candidate.#serial } = this.extensions;
    const { keyId = issuerKeyId } = candidate.extensions;
    return this.issuer.equals(candidate.subject) && (issuerKeyId ?? keyId) === keyId &&
      issuerSerial === candidate.#serial && (this.#issuerIssuer?.equals(candidate.issuer) ?? true);
  }

  wasSignedBy(candidate: Certificate): boolean {
    if (this.#signedWith === candidate.#publicKey) return true;
    const { key } = candidate;
    try {
      if (key === undefined || !this.x509.verify(key)) return false;
    } catch {
      return false; // The signature is malformed, or of another algorithm than the key.
    }
    this.#signedWith = candidate.#publicKey;
    return true;
  }

  /** Completes "The certificate …", unless it is valid at that time. */
  faultAt(now: Date): string | undefined {
    const { validFromDate: from, validToDate: to } = this.x509;
    if (now > to) return `expired at ${timeText(to)}`;
    if (now >= from) return undefined;
    // Without the time of day the text stays the same, and a log can leave out its repeats.
    const today = timeText(now).slice(0, "YYYY-MM-DD".length);
    return `is not yet valid: it begins at ${timeText(from)}, but the clock shows ${today}`;
  }
}

export function timeText(date: Date): string {
  return date.toISOString().replace(/T(.{8}).*/, " $1 UTC");
}

function extensionsIn([field, ...excess]: Element[]): Extensions {
  if (field === undefined) return {};
  if (field.tag === EXTENSIONS_TAG && excess.length === 0) return readExtensions(field.content);
  return { objection: "has a unique identifier, which RFC 5280 forbids CAs to issue" };
}

export function addressOf({ content }: Element): string {
  if (content.length === 4) return content.join(".");
  return canonicalAddress(content.toHex().replace(/.{4}(?!$)/g, "$&:"));
}

/** IPv6 has many spellings of one address, and may name an interface after a `%`. */
function canonicalAddress(address: string): string {
  return URL.parse(`tcp://[${address.split("%")[0]}]`)?.hostname.slice(1, -1) ?? address;
}
