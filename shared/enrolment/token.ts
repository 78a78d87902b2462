import { createHash } from "node:crypto";
import type { Certificate } from "../link/tls/certificate.ts";
import { UserError } from "../text/errors.ts";
import { isHost, isNamePattern, isNodeName } from "./names.ts";
import { parseHostAndPort, readAddress, type Route } from "./routes.ts";

export const SECRET_BYTES = 24;
const FINGERPRINT_BYTES = 32;
const CHECKSUM_BYTES = 4;

/** All that a machine needs to become a node. */
export interface Token {
  /** The node's name, or for a token that many machines use, a pattern of names. */
  readonly name: string;
  /** Of the controller that has the invitation. Each is a host, or has a port of its own. */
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

/**
 * `bluechi`, the format's version, and then in base64url: the fingerprint, the secret, the rest as
 * lines of text, and a checksum. Only version 2 has patterns and addresses with ports. 0.2.0 reads
 * version 1, so that is used where it is enough.
 */
export function formatToken({ name, addresses, port, fingerprint, secret }: Token): string {
  const version = isNodeName(name) && addresses.every(isHost) ? 1 : 2;
  const text = new TextEncoder().encode([name, port, ...addresses].join("\n"));
  const body = Uint8Array.of(...Uint8Array.fromHex(fingerprint), ...secret, ...text);
  const bytes = Uint8Array.of(...body, ...sha256(body).subarray(0, CHECKSUM_BYTES));
  return `bluechi${version}_${bytes.toBase64({ alphabet: "base64url", omitPadding: true })}`;
}

/** @throws {UserError} For an address that is none. */
export function routesOf({ addresses, port }: Pick<Token, "addresses" | "port">): Route[] {
  return addresses.map((address) => ({ port, ...parseHostAndPort(address) }));
}

function decode(word: string): Token | undefined {
  if (!/^[\w-]{80,4000}$/.test(word) || word.length % 4 === 1) return undefined;
  const bytes = Uint8Array.fromBase64(word, { alphabet: "base64url" });
  const textAt = FINGERPRINT_BYTES + SECRET_BYTES;
  const text = new TextDecoder().decode(bytes.subarray(textAt, -CHECKSUM_BYTES));
  const [name, port, ...addresses] = text.split("\n");
  const isSound = (isNodeName(name) || isNamePattern(name)) && /^[1-9]\d{0,4}$/.test(port) &&
    Number(port) < 65_536 &&
    addresses.length > 0 && addresses.every(readAddress);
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
      "That is not a token: copy the long word that 'bluechi invite' has printed",
    );
  }
  if (!/^bluechi[12]_/.test(word)) {
    throw new UserError("The token is from a later release: use that release on this machine");
  }
  const token = decode(word.slice(word.indexOf("_") + 1));
  if (token && formatToken(token) === word) return token;
  throw new UserError("The token is cut short or mistyped: copy it again, as one word");
}
