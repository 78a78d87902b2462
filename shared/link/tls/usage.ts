// What one certificate must say of itself, to stand at the start of a path or further up.
import { objectionToSignature, SUPPORTED_KEYS } from "./algorithms.ts";
import type { Certificate, Purpose } from "./certificate.ts";
import { KeyUsage } from "./extensions.ts";

const { digitalSignature, keyEncipherment, keyAgreement, keyCertSign } = KeyUsage;

/** For each field, OpenSSL asks for any one of these bits. */
const USAGES = {
  controller: {
    name: "serverAuth",
    extended: "2b06010505070301",
    keyUsage: digitalSignature | keyEncipherment | keyAgreement,
    netscapeType: 0x40,
  },
  node: {
    name: "clientAuth",
    extended: "2b06010505070302",
    keyUsage: digitalSignature | keyAgreement,
    netscapeType: 0x80,
  },
};

const VERSION_1 = "is of X.509 version 1";

/** An extension that is absent allows everything. */
function allows(bits: number | undefined, wanted: number): boolean {
  return bits === undefined || (bits & wanted) !== 0;
}

function objectionToPurpose({ extensions }: Certificate, purpose: Purpose): string | undefined {
  const { name, extended } = USAGES[purpose];
  const serves = extensions.extendedKeyUsage?.includes(extended) ?? true;
  return serves ? undefined : `is not for a ${purpose}: it lacks ${name}`;
}

/** Completes "The certificate …", if no peer would take it, whichever CA it trusts. */
export function objectionToLeaf(leaf: Certificate, purpose: Purpose): string | undefined {
  const { objection, isCa, keyUsage, netscapeType } = leaf.extensions;
  if (!leaf.isModern) return `${VERSION_1}; issue it with a subjectAltName`;
  if (objection) return objection;
  if (isCa) return "is a CA certificate; use one that the CA has issued";
  if (!allows(keyUsage, USAGES[purpose].keyUsage)) {
    return "has a key usage that lacks digitalSignature";
  }
  if (!allows(netscapeType, USAGES[purpose].netscapeType)) {
    return `is not for a ${purpose}: its nsCertType is for something else`;
  }
  return objectionToPurpose(leaf, purpose) ??
    (leaf.isSelfSigned ? undefined : objectionToSignature(leaf.signatureAlgorithm));
}

/**
 * Completes "The CA …", if it may not vouch for this purpose.
 * @param isTop Whether the path ends with it. Old roots are older than basicConstraints.
 */
export function objectionToAuthority(
  authority: Certificate,
  purpose: Purpose,
  isTop: boolean,
): string | undefined {
  const { objection, isCa, keyUsage } = authority.extensions;
  if (objection) return objection;
  const isOldRoot = isTop && (authority.isModern ? keyUsage !== undefined : authority.isSelfSigned);
  if (!(isCa ?? isOldRoot)) {
    return authority.isModern ? "is not a CA: its basicConstraints lack CA:true" : VERSION_1;
  }
  if (!allows(keyUsage, keyCertSign)) return "has a key usage that lacks keyCertSign";
  return objectionToPurpose(authority, purpose);
}

/** Completes "The CA …", if its signatures cannot be checked. */
export function objectionToKey({ key }: Certificate): string | undefined {
  return key ? undefined : `has a kind of key that is not supported: use ${SUPPORTED_KEYS}`;
}
