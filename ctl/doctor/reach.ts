import { callDeadline } from "../../shared/dbus/call_deadline.ts";
import { AddressError, parseAddress } from "../../shared/dbus/connection/address.ts";
import { HandshakeRefusedError, TimeoutError } from "../../shared/dbus/errors.ts";
import { dialController, type DialOptions } from "../../shared/link/dial_controller.ts";
import type { Endpoint } from "../../shared/link/endpoints.ts";
import { CertificateError } from "../../shared/link/errors.ts";
import { explainUnreachable } from "../../shared/link/explain_unreachable.ts";
import { messageOf } from "../../shared/text/errors.ts";
import { type Finding, ok, problem } from "./finding.ts";
import { ASK } from "./running.ts";

/** Dials as the agent does, but hangs up before registering, so a running agent keeps its name. */
export async function reachController(
  endpoint: Endpoint,
  tls: Pick<DialOptions, "tlsContext" | "serverName">,
): Promise<Finding> {
  const { address } = endpoint;
  const attempt = new AbortController();
  let hasConnected = false;
  const options = { ...tls, signal: attempt.signal, onConnected: () => hasConnected = true };
  try {
    // Connecting and the handshakes are one question each.
    await callDeadline(dialController(endpoint, options, (connection) => connection.close()), {
      timeout: 2 * ASK.timeout,
    });
    const isSecured = tls.tlsContext && parseAddress(address).transport === "tcp";
    return ok(`A controller answers at ${address}${isSecured ? ", over TLS" : ""}`);
  } catch (error) {
    if (error instanceof AddressError) {
      return problem(error.message, "Correct the agent's settings");
    }
    if (!hasConnected) {
      const [cause, remedy] = explainUnreachable(error, address);
      return problem(`Cannot reach ${address}: ${cause}`, remedy);
    }
    // After a TLS handshake, a controller refuses SASL only for the node's certificate.
    const isCertificate = error instanceof CertificateError ||
      (error instanceof HandshakeRefusedError && tls.tlsContext);
    const remedy = isCertificate
      ? "Both ends need a valid certificate, for their own name, from the same CA"
      : "Check the port, and that both ends use TLS on it or neither does";
    const cause = error instanceof TimeoutError ? "no answer" : messageOf(error);
    return problem(`No controller accepts this node at ${address}: ${cause}`, remedy);
  } finally {
    attempt.abort();
  }
}
