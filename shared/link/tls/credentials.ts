import { createPrivateKey, type KeyObject } from "node:crypto";
import type { TlsFiles } from "../../config/mod.ts";
import { readNamedFile } from "../../os/named_files.ts";
import { causeOf, UserError } from "../../text/errors.ts";
import { Certificate, type Purpose, timeText } from "./certificate.ts";
import { objectionToForm } from "./chain.ts";

/** A daemon's own certificate and key, and the authorities that it trusts. */
export interface Credentials {
  readonly files: TlsFiles;
  /** Its own certificate, then the intermediates. */
  readonly chain: Certificate[];
  readonly authorities: Certificate[];
  /** In the form that `node:tls` takes. */
  readonly options: { cert: string; key: string; ca: string; minVersion: "TLSv1.3" };
}

/** A problem with a certificate's dates. */
export interface Concern {
  /** Whether peers refuse it now. */
  readonly isFault: boolean;
  readonly message: string;
  /** Why a file could not be read, if that is the fault. */
  readonly cause?: unknown;
}

const DAY_MS = 24 * 60 * 60 * 1000;
const LONGEST_NOTICE_MS = 30 * DAY_MS;
const MIN_RSA_BITS = 2048;
const CURVES = ["prime256v1", "secp384r1"];

/** Reads the three files. Dates are left to {@linkcode concernsAbout}. @throws {UserError} */
export function loadCredentials(files: TlsFiles, purpose: Purpose): Credentials {
  const chain = readCertificates("TLSCertFile", files.certFile);
  const authorities = readCertificates("TLSCAFile", files.caFile);
  const key = readKey(files.keyFile);
  if (!chain[0].x509.checkPrivateKey(key)) {
    throw new UserError(
      `Mismatched key: ${files.keyFile} is not the key of the first certificate in ` +
        `${files.certFile}. Copy both from the same issue`,
    );
  }
  const objection = objectionToForm(chain, purpose);
  if (objection) throw new UserError(`The certificate in ${files.certFile} ${objection}`);
  const options = {
    cert: pemOf(chain),
    key: key.export({ type: "pkcs8", format: "pem" }) as string,
    ca: pemOf(authorities),
    minVersion: "TLSv1.3",
  } as const;
  return { files, chain, authorities, options };
}

/** What has expired, is not yet valid, or is in its last 30 days and the last third of its life. */
export function concernsAbout(credentials: Credentials, now: Date = new Date()): Concern[] {
  const { files, chain, authorities } = credentials;
  const concernsIn = (path: string, certificates: Certificate[]): Concern[] =>
    certificates.flatMap((certificate): Concern[] => {
      const subject = `The certificate ${certificate.title} in ${path}`;
      const fault = certificate.faultAt(now);
      if (fault !== undefined) return [{ isFault: true, message: `${subject} ${fault}` }];
      const { validFromDate: from, validToDate: to } = certificate.x509;
      if (+to - +now > Math.min(LONGEST_NOTICE_MS, (+to - +from) / 3)) return [];
      const message = `${subject} expires soon, at ${timeText(to)}: renew it, and reload`;
      return [{ isFault: false, message }];
    });
  return [...concernsIn(files.certFile, chain), ...concernsIn(files.caFile, authorities)];
}

function pemOf(certificates: Certificate[]): string {
  return certificates.map(({ x509 }) => x509.toString()).join("\n");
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

function readKey(path: string): KeyObject {
  const pem = read("TLSKeyFile", path);
  // The file may hold a certificate or curve parameters too.
  const block = /-----BEGIN ([A-Z ]*PRIVATE KEY)-----.*?-----END \1-----/s.exec(pem)?.[0] ?? "";
  let key: KeyObject;
  try {
    key = createPrivateKey(block);
  } catch {
    throw new UserError(`TLSKeyFile ${path} holds no private key in PEM form without a passphrase`);
  }
  const { modulusLength = 0, namedCurve = "" } = key.asymmetricKeyDetails ?? {};
  const type = key.asymmetricKeyType;
  if (type === "rsa" ? modulusLength >= MIN_RSA_BITS : CURVES.includes(namedCurve)) return key;
  if (type === "ed25519") return key;
  throw new UserError(
    `TLSKeyFile ${path} must be RSA of ${MIN_RSA_BITS} bits or more, P-256, P-384 or Ed25519`,
  );
}
