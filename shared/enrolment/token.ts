import { createHash } from "node:crypto";
import type { Certificate } from "../link/tls/certificate.ts";
import { UserError } from "../text/errors.ts";
import { isHost, isNodeName } from "./names.ts";

/** The number is the version of the format. */
const PREFIX = "bluechi1_";
export const SECRET_BYTES = 24;
const FINGERPRINT_BYTES = 32;
const CHECKSUM_BYTES = 4;

/** All that a machine needs to become one node. */
export interface Token {
  readonly name: string;
  /** Of the controller that has the invitation. */
  readonly addresses: readonly string[];
  readonly port: number;
  /** Of the CA's key, in hex. */
  readonly fingerprint: string;
  readonly secret: Uint8Array;
}

export function sha256(bytes: Uint8Array): Uint8Array {
  return new Uint8Array(createHash("sha256").update(bytes).digest());
}

/** It stays the same when the certificate is reissued for the same key. */
export function fingerprintOf({ publicKey }: Certificate): string {
  return sha256(publicKey).toHex();
}

/** The fingerprint, the secret, the rest as lines of text, and a checksum, in base64url. */
export function formatToken({ name, addresses, port, fingerprint, secret }: Token): string {
  const text = new TextEncoder().encode([name, port, ...addresses].join("\n"));
  const body = Uint8Array.of(...Uint8Array.fromHex(fingerprint), ...secret, ...text);
  const bytes = Uint8Array.of(...body, ...sha256(body).subarray(0, CHECKSUM_BYTES));
  return PREFIX + bytes.toBase64({ alphabet: "base64url", omitPadding: true });
}

function decode(word: string): Token | undefined {
  if (!/^[\w-]{80,4000}$/.test(word) || word.length % 4 === 1) return undefined;
  const bytes = Uint8Array.fromBase64(word, { alphabet: "base64url" });
  const textAt = FINGERPRINT_BYTES + SECRET_BYTES;
  const text = new TextDecoder().decode(bytes.subarray(textAt, -CHECKSUM_BYTES));
  const [name, port, ...addresses] = text.split("\n");
  const isSound = isNodeName(name) && /^[1-9]\d{0,4}$/.test(port) && Number(port) < 65_536 &&
    addresses.length > 0 && addresses.every(isHost);
  if (!isSound) return undefined;
  const fingerprint = bytes.subarray(0, FINGERPRINT_BYTES).toHex();
  return {
    name,
    addresses,
    port: Number(port),
    fingerprint,
    secret: bytes.slice(FINGERPRINT_BYTES, textAt),
  };
}

/** Takes the token alone, or the whole line that `invite` prints. @throws {UserError} */
export function parseToken(text: string): Token {
  const words: string[] = text.match(/bluechi\d+_\S*/g) ?? [];
  if (words.length > 1) throw new UserError("There are several tokens: give only this node's");
  const [word] = words;
  if (word === undefined) {
    throw new UserError(
      `That is not a token: copy the word that begins with ${PREFIX} from 'bluechi invite'`,
    );
  }
  if (!word.startsWith(PREFIX)) {
    throw new UserError("The token is from a later release: use that release on this machine");
  }
  const token = decode(word.slice(PREFIX.length));
  if (token && formatToken(token) === word) return token;
  throw new UserError("The token is cut short or mistyped: copy it again, as one word");
}
