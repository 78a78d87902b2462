import { type Address, AddressError, parseAddress } from "../../shared/dbus/address.ts";
import { handshake, openStream } from "../../shared/dbus/dial.ts";
import { closeQuietly } from "../../shared/dbus/transport.ts";
import { type Finding, ok, problem } from "./finding.ts";
import { causeOf } from "./systemd.ts";

const TIMEOUT_MS = 3000;

/** Dials as the agent would, but hangs up before registering, so a running agent keeps its name. */
export async function reachController(text: string): Promise<Finding> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  let address: Address | undefined;
  let stream: Deno.Conn;
  try {
    address = parseAddress(text);
    stream = await openStream(address, signal);
  } catch (error) {
    if (error instanceof AddressError) {
      return problem(error.message, "Correct the agent's settings");
    }
    const cause = signal.aborted ? "no answer" : causeOf(error);
    return problem(`Cannot reach ${text}: ${cause}`, remedyFor(error, address));
  }
  try {
    await handshake(stream, signal);
    return ok(`A controller answers at ${text}`);
  } catch (error) {
    return problem(
      `What listens at ${text} does not answer as a controller: ${causeOf(error)}`,
      "Check the port. If the controller uses TLS, give this agent its TLS files",
    );
  } finally {
    closeQuietly(stream);
  }
}

function remedyFor(error: unknown, address: Address | undefined): string {
  if (address?.transport !== "tcp") {
    return error instanceof Deno.errors.PermissionDenied
      ? "Run this as the agent's user; if you did, let that user open the socket"
      : "Start the controller, with UseUDS=true, or correct ControllerAddress";
  }
  const { host, port } = address;
  if (error instanceof Deno.errors.ConnectionRefused) {
    return `Start bluechi-controller on ${host}, and check that it uses port ${port}`;
  }
  return /lookup|resolve/.test(causeOf(error))
    ? `Correct the name ${host}, or add it to DNS or /etc/hosts`
    : `Check the network to ${host}, and that no firewall blocks TCP port ${port}`;
}
