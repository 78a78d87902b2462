import { createPrivateKey, type KeyObject } from "node:crypto";
import type { TlsFiles } from "../../config/mod.ts";
import { readNamedFile } from "../../os/named_files.ts";
import { causeOf, UserError } from "../../text/errors.ts";
import { SUPPORTED_KEYS, supportedKey } from "./algorithms.ts";
import { Certificate, type Purpose, timeText } from "./certificate.ts";
import { authoritiesAbove, ChainError, UnknownIssuerError, verifyChain } from "./chain.ts";
import { objectionToKey, objectionToLeaf } from "./usage.ts";

/** A daemon's own certificate and key, and the authorities that it trusts. */
export interface Credentials {
  readonly files: TlsFiles;
  readonly purpose: Purpose;
  /** Its own certificate, then the intermediates. */
  readonly chain: Certificate[];
  readonly authorities: Certificate[];
  /** In the form that `node:tls` takes. It gets no `ca`: a server would send all of those. */
  readonly options: { cert: string; key: string; ca: []; minVersion: "TLSv1.3" };
}

/** A problem with the files that does not keep a daemon from starting. */
export interface Concern {
  /** Whether peers refuse it now. */
  readonly isFault: boolean;
  readonly message: string;
  /** Why a file could not be read, if that is the fault. */
  readonly cause?: unknown;
}

const DAY_MS = 24 * 60 * 60 * 1000;
const LONGEST_NOTICE_MS = 30 * DAY_MS;

/** Reads the three files. Lesser faults are left to {@linkcode concernsAbout}. @throws {UserError} */
export function loadCredentials(files: TlsFiles, purpose: Purpose): Credentials {
  const chain = readCertificates("TLSCertFile", files.certFile);
  const authorities = readCertificates("TLSCAFile", files.caFile);
  // While a certificate is being replaced, the file holds the keys of both.
  const key = readKeys(files.keyFile).find((it) =>
    chain[0].key && chain[0].x509.checkPrivateKey(it)
  );
  if (key === undefined) {
    throw new UserError(
      `Mismatched key: ${files.keyFile} is not the key of the first certificate in ` +
        `${files.certFile}. Copy the key and the certificate that were issued together`,
    );
  }
  const objection = objectionToLeaf(chain[0], purpose);
  if (objection) throw new UserError(`The certificate in ${files.certFile} ${objection}`);
  const unusable = unusableAuthorities(files, authorities);
  if (unusable.length === authorities.length) throw new UserError(unusable[0]);

  // As in OpenSSL, an intermediate that is missing from the chain is taken from the CA file.
  const intermediates = authoritiesAbove(chain[chain.length - 1], authorities)
    .filter(({ isSelfSigned }) => !isSelfSigned);
  const options: Credentials["options"] = {
    cert: [...chain, ...intermediates].map(({ pem }) => pem).join("\n"),
    key: key.export({ type: "pkcs8", format: "pem" }) as string,
    ca: [],
    minVersion: "TLSv1.3",
  };
  return { files, purpose, chain, authorities, options };
}

function unusableAuthorities({ caFile }: TlsFiles, authorities: Certificate[]): string[] {
  return authorities.flatMap((authority) => {
    const objection = authority.extensions.objection ?? objectionToKey(authority);
    return objection ? [`The CA ${authority.title} in ${caFile} ${objection}`] : [];
  });
}

/** Why a peer with the same CA file would refuse this daemon, other than for a date. */
function objectionToOwnPath({ files, purpose, chain, authorities }: Credentials): string[] {
  try {
    verifyChain(chain, authorities, purpose, null);
  } catch (error) {
    if (!(error instanceof ChainError)) throw error;
    // The two ends may each have a CA of their own.
    if (error instanceof UnknownIssuerError) return [];
    return [`The certificate ${chain[0].title} in ${files.certFile} ${error.message}`];
  }
  return [];
}

/**
 * What peers would refuse, which CAs cannot be used, and what is in its last 30 days and the last
 * third of its life.
 */
export function concernsAbout(credentials: Credentials, now: Date = new Date()): Concern[] {
  const { files, chain, authorities } = credentials;
  const concernsIn = (path: string, certificates: Certificate[]): Concern[] =>
    certificates.flatMap((certificate): Concern[] => {
      const subject = `The certificate ${certificate.title} in ${path}`;
      const fault = certificate.faultAt(now);
      if (fault !== undefined) return [{ isFault: true, message: `${subject} ${fault}` }];
      const { issued, expiry, stamp } = certificate;
      if (expiry - +now > Math.min(LONGEST_NOTICE_MS, (expiry - issued) / 3)) return [];
      const remedy = stamp ? "its renewal is overdue" : "renew it, and reload";
      const message = `${subject} expires soon, at ${timeText(new Date(expiry))}: ${remedy}`;
      return [{ isFault: false, message }];
    });
  return [
    ...concernsIn(files.certFile, chain),
    ...concernsIn(files.caFile, authorities),
    ...objectionToOwnPath(credentials).map((message) => ({ isFault: true, message })),
    ...unusableAuthorities(files, authorities).map((message) => ({ isFault: false, message })),
  ];
}

function read(setting: string, path: string): string {
  try {
    return new TextDecoder().decode(readNamedFile(path));
  } catch (error) {
    throw new UserError(`Cannot read ${setting} ${path}: ${causeOf(error)}`, { cause: error });
  }
}

function readCertificates(setting: string, path: string): Certificate[] {
  const pem = read(setting, path);
  let certificates: Certificate[];
  try {
    certificates = Certificate.allIn(pem);
  } catch {
    throw new UserError(`${setting} ${path} holds a damaged certificate: copy it again`);
  }
  if (certificates.length > 0) return certificates;
  throw new UserError(`${setting} ${path} holds no certificate in PEM form`);
}

function readKeys(path: string): KeyObject[] {
  // The file may hold a certificate or curve parameters too.
  const blocks = read("TLSKeyFile", path).match(
    /-----BEGIN ([A-Z ]*PRIVATE KEY)-----.*?-----END \1-----/gs,
  );
  const plain = blocks?.filter((block) => !block.includes("ENCRYPTED")) ?? [];
  if (plain.length === 0) {
    throw new UserError(`TLSKeyFile ${path} holds no private key in PEM form without a passphrase`);
  }
  const keys = plain.flatMap((block) => supportedKey(() => createPrivateKey(block)) ?? []);
  if (keys.length > 0) return keys;
  throw new UserError(`TLSKeyFile ${path} must be ${SUPPORTED_KEYS}, and undamaged`);
}
