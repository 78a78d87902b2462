// The keys and signatures that are both strong enough and known to the runtime.
import type { KeyObject } from "node:crypto";

export const SUPPORTED_KEYS = "RSA of 2048 to 4096 bits, P-256, P-384 or Ed25519";

/** Object identifiers, as encoded: RSA and ECDSA with SHA-256, -384 or -512, and Ed25519. */
const SUPPORTED_SIGNATURES = /^(2a864886f70d01010[bcd]|2a8648ce3d04030[234]|2b6570)$/;

const OTHER_SIGNATURES: Record<string, string | undefined> = {
  "2a864886f70d010104": "MD5",
  "2a864886f70d010105": "SHA-1",
  "2a8648ce3d0401": "SHA-1",
  "2a864886f70d01010e": "SHA-224",
  "2a8648ce3d040301": "SHA-224",
  "2a864886f70d01010a": "RSA-PSS",
  "2b6571": "Ed448",
};

/** @param load Throws for the many kinds of key that the runtime does not know. */
export function supportedKey(load: () => KeyObject): KeyObject | undefined {
  let key: KeyObject;
  try {
    key = load();
  } catch {
    return undefined;
  }
  const { modulusLength: bits = 0, namedCurve = "" } = key.asymmetricKeyDetails ?? {};
  const isSupported = key.asymmetricKeyType === "rsa"
    ? bits >= 2048 && bits <= 4096
    : key.asymmetricKeyType === "ed25519" || ["prime256v1", "secp384r1"].includes(namedCurve);
  return isSupported ? key : undefined;
}

/** Completes "The certificate …", unless a signature of this algorithm can be trusted. */
export function objectionToSignature(algorithm: string): string | undefined {
  if (SUPPORTED_SIGNATURES.test(algorithm)) return undefined;
  return `is signed with ${OTHER_SIGNATURES[algorithm] ?? "an unknown algorithm"}, which is not ` +
    "supported; sign it with SHA-256 or better, in RSA (PKCS #1), ECDSA or Ed25519";
}
