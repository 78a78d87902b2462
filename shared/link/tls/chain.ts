// Validates a peer's path as RFC 5280 describes, and accepts nothing that `openssl verify` refuses.
// The runtime's own verdict is not used. It ignores what a trusted CA says of itself, gives one
// error for most faults, and forgets a failure when a TLS session is resumed.
import { objectionToSignature } from "./algorithms.ts";
import type { Certificate, Purpose } from "./certificate.ts";
import { objectionToNames } from "./name_constraints.ts";
import { objectionToAuthority, objectionToKey, objectionToLeaf } from "./usage.ts";

/** Of the part of a path that a peer supplies. */
export const MAX_CHAIN_LENGTH = 8;

/** Its message completes "The certificate …". */
export class ChainError extends Error {
  override name = "ChainError";
}

/** No authority has signed the chain at all. */
export class UnknownIssuerError extends ChainError {
  override name = "UnknownIssuerError";
}

function faultOfCa({ title }: Certificate, fault: string): string {
  return `comes from the CA ${title}, which ${fault}`;
}

/**
 * Follows signatures from the first certificate, through the others, to one of the authorities, and
 * on through those to the highest. Then it checks what each allows.
 * @param now With null, dates are not checked.
 * @throws {ChainError}
 */
export function verifyChain(
  chain: readonly Certificate[],
  authorities: readonly Certificate[],
  purpose: Purpose,
  now: Date | null = new Date(),
): void {
  const [leaf] = chain;
  const objection = objectionToLeaf(leaf, purpose);
  if (objection !== undefined) throw new ChainError(objection);

  const path = pathToAuthority(chain, authorities);
  path.push(...authoritiesAbove(path[path.length - 1], authorities));
  for (const [height, certificate] of path.entries()) {
    const fault = (now ? certificate.faultAt(now) : undefined) ??
      (height > 0 ? objectionAt(path, height, purpose) : undefined);
    if (fault) throw new ChainError(height > 0 ? faultOfCa(certificate, fault) : fault);
  }
}

/** Why the CA at this height of a path may not vouch for what stands below it. */
function objectionAt(path: Certificate[], height: number, purpose: Purpose): string | undefined {
  const authority = path[height];
  // A CA that vouches for its own next key adds no level, and no name.
  const below = path.slice(0, height).filter((it, at) => at === 0 || !it.issuer.equals(it.subject));
  const { pathLength = Infinity } = authority.extensions;
  const isTooDeep = below.length - 1 > pathLength;
  return objectionToAuthority(authority, purpose, height === path.length - 1) ??
    (isTooDeep ? `has pathlen:${pathLength}, and more CAs than that below it` : undefined) ??
    below.values().map((it, at) => objectionToNames(authority, it, at === 0)).find(Boolean);
}

/** A renewed CA may stand in the file beside its expired self. */
function preferValid(candidates: Certificate[]): Certificate | undefined {
  return candidates.find((it) => it.faultAt(new Date()) === undefined) ?? candidates[0];
}

/** The issuers of a certificate among the authorities, upwards. They are trusted, so taken by name. */
export function authoritiesAbove(
  start: Certificate,
  authorities: readonly Certificate[],
): Certificate[] {
  const path = [start];
  for (let last = start; !last.isSelfSigned;) {
    const issuer = preferValid(
      authorities.filter((it) => !path.includes(it) && last.namesIssuer(it)),
    );
    if (issuer === undefined) break;
    path.push(last = issuer);
  }
  return path.slice(1);
}

function pathToAuthority(
  [leaf, ...others]: readonly Certificate[],
  authorities: readonly Certificate[],
): Certificate[] {
  const path = [leaf];
  const isTrusted = (certificate: Certificate): boolean =>
    authorities.some((it) => it.equals(certificate));
  const isPinned = leaf.isSelfSigned && isTrusted(leaf);
  if (isPinned) return path;

  for (let last = leaf; path.length <= MAX_CHAIN_LENGTH; path.push(last)) {
    const weakness = objectionToSignature(last.signatureAlgorithm);
    if (weakness && !last.isSelfSigned) throw new ChainError(faultOfCa(last, weakness));
    const signers = authorities.filter((it) => last.namesIssuer(it) && last.wasSignedBy(it));
    if (last.isSelfSigned && signers.length > 0) {
      throw new ChainError("has the same subject as a CA above it: issue it under another name");
    }
    const authority = weakness ? undefined : preferValid(signers);
    if (authority !== undefined) return [...checkSignatures(path), authority];

    const issuer = preferValid(others.filter((it) => !path.includes(it) && last.namesIssuer(it)));
    if (issuer === undefined || last.isSelfSigned || isTrusted(issuer)) {
      throw whyNoIssuer(last, [...authorities, ...others.slice(0, MAX_CHAIN_LENGTH)]);
    }
    last = issuer;
  }
  throw new ChainError(`comes through more than ${MAX_CHAIN_LENGTH - 1} intermediate CAs`);
}

/** From the top down, so that a chain that a stranger made up costs one check and not eight. */
function checkSignatures(path: Certificate[]): Certificate[] {
  for (let height = path.length - 1; height > 0; height--) {
    const [certificate, issuer] = [path[height - 1], path[height]];
    if (!certificate.wasSignedBy(issuer)) throw whyNoIssuer(certificate, [issuer]);
  }
  return path;
}

function whyNoIssuer(certificate: Certificate, candidates: Certificate[]): ChainError {
  for (const candidate of candidates.filter((it) => certificate.issuer.equals(it.subject))) {
    const isNamed = certificate.namesIssuer(candidate);
    const fault = isNamed ? objectionToKey(candidate) : certificate.wasSignedBy(candidate) &&
      "has another key identifier or serial number than its authorityKeyIdentifier names";
    if (fault) return new ChainError(faultOfCa(candidate, fault));
  }
  const name = certificate.x509.issuer.replaceAll("\n", ", ").slice(0, 128);
  return new UnknownIssuerError(
    `is from the wrong CA: nothing in TLSCAFile signed it as '${name}'`,
  );
}
