// Why a link could not be made, as types that `doctor` can tell apart.
import { ProtocolError } from "../dbus/errors.ts";

/** The controller's address has not answered in time. */
export class NoAnswerError extends Error {
  override name = "NoAnswerError";
}

/** A host name has no address. */
export class ResolveError extends Error {
  override name = "ResolveError";
}

/** This side refuses the peer's certificate. */
export class CertificateError extends ProtocolError {
  override name = "CertificateError";
}

export class ExpiredCertificateError extends CertificateError {
  override name = "ExpiredCertificateError";
}
