import type { TlsFiles } from "../../config/mod.ts";
import { UserError } from "../../text/errors.ts";
import { timeText } from "./certificate.ts";
import { type Concern, concernsAbout, type Credentials, loadCredentials } from "./credentials.ts";

export interface CertificateCheck {
  /** Empty if all is well. Each message names the file. */
  readonly concerns: Concern[];
  /** Whom the certificate is for, and until when. Undefined if the files cannot be used at all. */
  readonly summary?: string;
}

/** Examines an agent's TLS files or, with no node name, the controller's. */
export function checkCertificates(files: TlsFiles, nodeName?: string): CertificateCheck {
  let credentials: Credentials;
  try {
    credentials = loadCredentials(files, nodeName === undefined ? "controller" : "node");
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { concerns: [{ isFault: true, message: error.message, cause: error.cause }] };
  }
  const concerns = concernsAbout(credentials);
  const [{ names, addresses, x509 }] = credentials.chain;
  const holders = [...names, ...addresses].join(", ") || "no name";
  if (nodeName !== undefined && !names.includes(nodeName)) {
    const message = `Wrong name: ${files.certFile} is for ${holders}, and NodeName is ${nodeName}`;
    concerns.push({ isFault: true, message });
  }
  if (((Deno.statSync(files.keyFile).mode ?? 0) & 0o004) !== 0) {
    const message = `Every user may read ${files.keyFile}: run chmod 600 on it`;
    concerns.push({ isFault: false, message });
  }
  return { concerns, summary: `for ${holders}, valid until ${timeText(x509.validToDate)}` };
}
