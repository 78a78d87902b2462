// A daemon's key and certificates on disk.
import { createPublicKey, generateKeyPairSync } from "node:crypto";
import type { TlsFiles } from "../config/mod.ts";
import { readIfPresent, replaceFile } from "../files/replace.ts";
import { TLS_DIRECTORY } from "../link/enrolment.ts";
import { Certificate } from "../link/tls/certificate.ts";
import { fingerprintOf } from "./token.ts";

/** All as PEM. */
export interface Identity {
  readonly key: string;
  readonly certificate: string;
  readonly authority: string;
}

export function standardFiles(daemon: "agent" | "controller"): TlsFiles {
  const stem = `${TLS_DIRECTORY}/${daemon}`;
  return { certFile: `${stem}.crt`, keyFile: `${stem}.key`, caFile: `${stem}-ca.crt` };
}

export function tlsSettings({ certFile, keyFile, caFile }: TlsFiles): Record<string, string> {
  return { TLSCertFile: certFile, TLSKeyFile: keyFile, TLSCAFile: caFile };
}

export function newKey(): string {
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  return privateKey.export({ type: "pkcs8", format: "pem" }) as string;
}

export function publicKeyOf(key: string): Uint8Array {
  return new Uint8Array(createPublicKey(key).export({ type: "spki", format: "der" }));
}

/** The CA file with `authority` in place of an earlier certificate for the same key. */
function withAuthority(present: string, authority: string): string {
  const fingerprints = Certificate.allIn(authority).map(fingerprintOf);
  const others = Certificate.allIn(present).filter((it) =>
    !fingerprints.includes(fingerprintOf(it))
  );
  return [authority, ...others.map(({ pem }) => pem)].map((pem) => `${pem.trim()}\n`).join("");
}

/**
 * Replaces a daemon's files so that they fit each other at every moment.
 * @param keepsOtherCas Whether the daemon is to go on trusting the other CAs in its file.
 * @returns Whether anything has changed.
 */
export function installIdentity(
  files: TlsFiles,
  identity: Identity,
  keepsOtherCas = true,
): boolean {
  const { certFile, keyFile, caFile } = files;
  const { key, certificate, authority } = identity;
  const cas = withAuthority(keepsOtherCas && readIfPresent(caFile) || "", authority);
  const hasNewCa = replaceFile(caFile, cas, 0o644);
  if (certFile === keyFile) return replaceFile(keyFile, certificate + key, 0o600) || hasNewCa;

  // A daemon takes whichever key in the file fits its certificate.
  const oldKeys = readIfPresent(keyFile) ?? "";
  if (!oldKeys.includes(key)) replaceFile(keyFile, key + oldKeys, 0o600);
  const hasNewCertificate = replaceFile(certFile, certificate, 0o644);
  return replaceFile(keyFile, key, 0o600) || hasNewCertificate || hasNewCa;
}
