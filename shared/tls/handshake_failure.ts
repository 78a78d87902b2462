import { ProtocolError } from "../dbus/errors.ts";

const CAUSES: [RegExp, string][] = [
  [/InvalidContentType/, "The peer speaks plain text, but this side speaks TLS"],
  [/Tls12|ProtocolVersion|SupportedVersions/, "The peer does not speak TLS 1.3"],
];

/** Puts the TLS library's complaint in plain words. A mere hang-up stays an ordinary error. */
export function explainHandshakeFailure(error: Error & { code?: string }): Error {
  if (error.code === "ECONNRESET" || error.code === "EPIPE") return error;
  const cause = CAUSES.find(([pattern]) => pattern.test(error.message))?.[1];
  return new ProtocolError(cause ?? `The TLS handshake failed: ${error.message}`);
}
