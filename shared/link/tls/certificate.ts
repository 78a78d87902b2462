import { X509Certificate } from "node:crypto";
import { childrenOf, type Element, elementsOf } from "./der.ts";

/** The end of a link that a certificate is for. */
export type Purpose = "controller" | "node";

// Object identifiers, as encoded.
const COMMON_NAME = "550403";
const ALTERNATIVE_NAMES = "551d11";
const EXTENDED_KEY_USAGE = "551d25";
const USAGE_FOR: Record<Purpose, string> = {
  controller: "2b06010505070301",
  node: "2b06010505070302",
};

const VERSION_TAG = 0xa0;
const EXTENSIONS_TAG = 0xa3;
const DNS_NAME_TAG = 0x82;
const IP_ADDRESS_TAG = 0x87;

const PEM_BLOCK = /-----BEGIN CERTIFICATE-----([^-]*)-----END CERTIFICATE-----/g;

/**
 * An X.509 certificate. Names are read from its bytes, because the runtime gives them joined into
 * one text, in which a crafted name could pass for two.
 */
export class Certificate {
  readonly x509: X509Certificate;
  /** Whether it is of version 3, the only one that has extensions. */
  readonly isModern: boolean;
  /** Its DNS names, or its common name if it has no alternative names at all. */
  readonly names: string[];
  readonly addresses: string[];
  /** How the log calls it. */
  readonly title: string;
  readonly #usages: string[] | undefined;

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
    const [, signedAlgorithm, , , subject] = fields;
    const isExact = excess.length === 0 && signature.content[0] === 0 &&
      Uint8Array.of(der[0], signed.tag, algorithm.tag, signature.tag).toHex() === "30303003" &&
      algorithm.content.toHex() === signedAlgorithm.content.toHex();
    if (!isExact) throw new RangeError("Its envelope was altered");

    const extensions = extensionsIn(fields);
    const alternatives = extensions.get(ALTERNATIVE_NAMES);
    const tagged = (tag: number): Element[] => alternatives?.filter((it) => it.tag === tag) ?? [];
    const commonName = commonNamesIn(subject).slice(-1);
    this.x509 = new X509Certificate(der);
    this.isModern = version?.content.at(-1) === 2;
    this.names = alternatives ? tagged(DNS_NAME_TAG).map(textOf) : commonName;
    this.addresses = tagged(IP_ADDRESS_TAG).map(addressOf);
    this.title = `'${(commonName[0] ?? this.names[0] ?? "").slice(0, 64)}'`;
    this.#usages = extensions.get(EXTENDED_KEY_USAGE)?.map(({ content }) => content.toHex());
  }

  /** The same for every certificate of one key. */
  get keyId(): string {
    return this.x509.publicKey.export({ type: "spki", format: "der" }).toString("base64");
  }

  serves(purpose: Purpose): boolean {
    return this.#usages?.includes(USAGE_FOR[purpose]) ?? true;
  }

  /** Whether it vouches for a host name or an IP address. A `*` stands for one whole label. */
  coversHost(host: string): boolean {
    if (/^[\d.]+$|:/.test(host)) return this.addresses.includes(canonicalAddress(host));
    const wanted = host.toLowerCase().replace(/\.$/, "");
    const patterns = [wanted, wanted.replace(/^[^.]+(?=\..+\.)/, "*")];
    return this.names.some((name) => patterns.includes(name.toLowerCase()));
  }

  wasSignedBy({ x509: issuer }: Certificate): boolean {
    try {
      return this.x509.issuer === issuer.subject && this.x509.verify(issuer.publicKey);
    } catch {
      return false; // The runtime does not know that kind of key.
    }
  }

  /** Completes "The certificate …", unless it is valid at that time. */
  faultAt(now: Date): string | undefined {
    const { validFromDate: from, validToDate: to } = this.x509;
    if (now > to) return `expired at ${timeText(to)}`;
    if (now >= from) return undefined;
    // Without the time of day the text stays the same, and a log can leave out its repeats.
    const today = timeText(now).slice(0, "YYYY-MM-DD".length);
    return `is not yet valid: it begins at ${timeText(from)}, and by the clock it is ${today}`;
  }
}

export function timeText(date: Date): string {
  return date.toISOString().replace(/T(.{8}).*/, " $1 UTC");
}

/** The two extensions that are read here. Each is a list. */
function extensionsIn(fields: Element[]): Map<string, Element[]> {
  const field = fields.find(({ tag }) => tag === EXTENSIONS_TAG);
  const lists = new Map<string, Element[]>();
  for (const extension of field ? childrenOf(field.content) : []) {
    const parts = elementsOf(extension.content);
    const id = parts[0].content.toHex();
    if (id !== ALTERNATIVE_NAMES && id !== EXTENDED_KEY_USAGE) continue;
    lists.set(id, childrenOf(parts[parts.length - 1].content));
  }
  return lists;
}

function commonNamesIn(subject: Element): string[] {
  return elementsOf(subject.content)
    .flatMap((set) => elementsOf(set.content))
    .map((attribute) => elementsOf(attribute.content))
    .filter(([id]) => id.content.toHex() === COMMON_NAME)
    .map(([, value]) => textOf(value));
}

function textOf({ content }: Element): string {
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(content);
}

function addressOf({ content }: Element): string {
  if (content.length === 4) return content.join(".");
  return canonicalAddress(content.toHex().replace(/.{4}(?!$)/g, "$&:"));
}

/** IPv6 has many spellings of one address, and may name an interface after a `%`. */
function canonicalAddress(address: string): string {
  return URL.parse(`tcp://[${address.split("%")[0]}]`)?.hostname.slice(1, -1) ?? address;
}
