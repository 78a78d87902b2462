// The extensions of a certificate that decide what it may be used for. RFC 5280, section 4.2.
import { childrenOf, type Element, elementsOf } from "./der.ts";

/** A property is undefined if its extension is absent. */
export interface Extensions {
  isCa?: boolean;
  /** How many CAs may stand below this one. */
  pathLength?: number;
  /** The first eight bits, as {@linkcode KeyUsage} names them. */
  keyUsage?: number;
  /** Object identifiers, as encoded. */
  extendedKeyUsage?: string[];
  /** The forerunner of the extended key usage, which OpenSSL still obeys. */
  netscapeType?: number;
  alternativeNames?: Element[];
  permittedNames?: Element[];
  excludedNames?: Element[];
  keyId?: string;
  issuerKeyId?: string;
  issuerSerial?: string;
  /** The names of whoever issued the issuer, to whom that serial number belongs. */
  issuerIssuer?: Element[];
  /** Completes "The certificate …", if an extension rules out any use of it. */
  objection?: string;
}

export const KeyUsage = {
  digitalSignature: 0x80,
  keyEncipherment: 0x20,
  keyAgreement: 0x08,
  keyCertSign: 0x04,
} as const;

/** The tags of the kinds of name, in alternative names and in constraints. */
export const NameTag = {
  other: 0xa0,
  email: 0x81,
  dns: 0x82,
  directory: 0xa4,
  address: 0x87,
} as const;

const Tag = { boolean: 0x01, integer: 0x02, bits: 0x03, octets: 0x04, sequence: 0x30 } as const;

function contentOf(value: Uint8Array, tag: number): Uint8Array {
  const [element, ...excess] = elementsOf(value);
  if (element.tag !== tag || excess.length > 0) throw new RangeError("Not of its type");
  return element.content;
}

function listIn(value: Uint8Array): Element[] {
  return elementsOf(contentOf(value, Tag.sequence));
}

function firstBitsOf(value: Uint8Array): number {
  // The first byte counts the unused bits at the end.
  return contentOf(value, Tag.bits)[1] ?? 0;
}

function find(elements: Element[], tag: number): Uint8Array | undefined {
  return elements.find((element) => element.tag === tag)?.content;
}

function isTrue(boolean: Uint8Array | undefined): boolean {
  if (boolean && !/^(00|ff)$/.test(boolean.toHex())) throw new RangeError("Not a boolean");
  return boolean?.[0] === 0xff;
}

function readBasicConstraints(value: Uint8Array): Extensions {
  const fields = listIn(value);
  const length = find(fields, Tag.integer);
  if (length && length[0] >= 0x80) throw new RangeError("A negative path length");
  return {
    isCa: isTrue(find(fields, Tag.boolean)),
    pathLength: length && parseInt(length.toHex(), 16),
  };
}

function readNameConstraints(value: Uint8Array): Extensions {
  const [permittedNames, excludedNames] = [0xa0, 0xa1].map((tag) =>
    elementsOf(find(listIn(value), tag) ?? new Uint8Array()).map((subtree) => {
      const [base, ...distances] = elementsOf(subtree.content);
      if (distances.length > 0) throw new RangeError("RFC 5280 allows no minimum or maximum");
      return base;
    })
  );
  return { permittedNames, excludedNames };
}

function readIssuerKeyId(value: Uint8Array): Extensions {
  const fields = listIn(value);
  return {
    issuerKeyId: find(fields, 0x80)?.toHex(),
    issuerIssuer: elementsOf(find(fields, 0xa1) ?? new Uint8Array()),
    issuerSerial: find(fields, 0x82)?.toHex(),
  };
}

/** Like OpenSSL by default, we demand no certificate policy and read no CRL. */
function ignore(tag: number): (value: Uint8Array) => Extensions {
  return (value) => {
    contentOf(value, tag);
    return {};
  };
}

function refuse(what: string): () => Extensions {
  return () => ({ objection: `has ${what}, which bluechi cannot check` });
}

/** By object identifier, as encoded. Each throws if the value is malformed. */
const READERS: Record<string, ((value: Uint8Array) => Extensions) | undefined> = {
  "551d0e": (value) => ({ keyId: contentOf(value, Tag.octets).toHex() }),
  "551d0f": (value) => ({ keyUsage: firstBitsOf(value) }),
  "551d11": (value) => ({ alternativeNames: listIn(value) }),
  "551d13": readBasicConstraints,
  "551d1e": readNameConstraints,
  "551d1f": ignore(Tag.sequence), // cRLDistributionPoints
  "551d20": ignore(Tag.sequence), // certificatePolicies
  "551d21": ignore(Tag.sequence), // policyMappings
  "551d23": readIssuerKeyId,
  "551d24": ignore(Tag.sequence), // policyConstraints
  "551d25": (value) => ({ extendedKeyUsage: listIn(value).map((id) => id.content.toHex()) }),
  "551d36": ignore(Tag.integer), // inhibitAnyPolicy
  "6086480186f8420101": (value) => ({ netscapeType: firstBitsOf(value) }),
  "2b06010505070107": refuse("blocks of IP addresses (RFC 3779)"),
  "2b06010505070108": refuse("AS numbers (RFC 3779)"),
  "2b0601050507010e": refuse("the extension of a proxy certificate"),
};

/** The two key identifiers, which RFC 5280 forbids to be critical. */
const NEVER_CRITICAL = ["551d0e", "551d23"];

/** @param field The content of the certificate's field for extensions. */
export function readExtensions(field: Uint8Array): Extensions {
  const extensions: Extensions = {};
  const seen = new Set<string>();
  try {
    for (const extension of childrenOf(field)) {
      const parts = elementsOf(extension.content);
      const id = parts[0].content.toHex();
      if (seen.has(id)) return { objection: "has the same extension twice" };
      seen.add(id);
      const read = READERS[id];
      Object.assign(extensions, read?.(parts[parts.length - 1].content));
      if (isTrue(find(parts, Tag.boolean)) && (!read || NEVER_CRITICAL.includes(id))) {
        extensions.objection = "has a critical extension that bluechi does not know";
      }
    }
  } catch {
    return { objection: "has a malformed extension" };
  }
  return seen.size > 0 ? extensions : { objection: "has an empty list of extensions" };
}
