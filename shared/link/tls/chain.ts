// The runtime checks a peer's chain too, but that is not enough. It forgets a failed check when a
// TLS session is resumed, gives one error for most faults, and does not make the peer prove that it
// holds the key of a version 1 certificate.
import type { Certificate, Purpose } from "./certificate.ts";

/** Its message completes "The certificate …". */
export class ChainError extends Error {
  override name = "ChainError";
}

/**
 * Follows signatures from the first certificate, through the others, to one of the authorities.
 * @returns That authority.
 * @throws {ChainError}
 */
export function verifyChain(
  chain: readonly Certificate[],
  authorities: readonly Certificate[],
  purpose: Purpose,
  now: Date = new Date(),
): Certificate {
  const [leaf] = chain;
  const path = pathToAuthority(chain, authorities, now);
  for (const certificate of path) {
    const fault = certificate.faultAt(now);
    if (fault === undefined) continue;
    const whose = certificate === leaf ? "" : `comes from the CA ${certificate.title}, which `;
    throw new ChainError(whose + fault);
  }
  const isOurs = ({ x509 }: Certificate): boolean =>
    authorities.some((authority) => authority.x509.raw.equals(x509.raw));
  const objection = objectionToForm(chain.filter((it) => it === leaf || !isOurs(it)), purpose);
  if (objection !== undefined) throw new ChainError(objection);
  return path[path.length - 1];
}

/** Why no peer would take this chain, whichever authority it trusts. */
export function objectionToForm(
  chain: readonly Certificate[],
  purpose: Purpose,
): string | undefined {
  if (!chain.every(({ isModern }) => isModern)) {
    return "is of X.509 version 1, or comes with one that is; issue it with a subjectAltName";
  }
  if (chain[0].x509.ca) return "is a CA's own; issue one from it";
  if (chain[0].serves(purpose)) return undefined;
  return `is not for a ${purpose}: it lacks ${purpose === "node" ? "clientAuth" : "serverAuth"}`;
}

function pathToAuthority(
  [leaf, ...others]: readonly Certificate[],
  authorities: readonly Certificate[],
  now: Date,
): Certificate[] {
  const path = [leaf];
  const unused = new Set(others.filter(({ x509 }) => x509.ca));
  for (let last = leaf;; path.push(last)) {
    const signers = authorities.filter((authority) => last.wasSignedBy(authority));
    // A renewed CA may stand in the file beside its expired self.
    const authority = signers.find((it) => it.faultAt(now) === undefined) ?? signers[0];
    if (authority !== undefined) return [...path, authority];
    const issuer = unused.values().find((candidate) => last.wasSignedBy(candidate));
    if (issuer === undefined) {
      const name = last.x509.issuer.replaceAll("\n", ", ").slice(0, 128);
      throw new ChainError(`is from the wrong CA: nothing in TLSCAFile signed it as '${name}'`);
    }
    unused.delete(last = issuer);
  }
}
