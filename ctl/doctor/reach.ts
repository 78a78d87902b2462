import { connect, type Socket } from "node:net";
import { deadline } from "../../shared/async/deadline.ts";
import { type Address, parseAddress } from "../../shared/dbus/address.ts";
import { TimeoutError } from "../../shared/dbus/errors.ts";
import { authenticate } from "../../shared/dbus/sasl.ts";
import { NodeStream } from "../../shared/link/node_stream.ts";
import type { Keyring } from "../../shared/link/tls/tls_context.ts";
import { messageOf } from "../../shared/text/errors.ts";
import { type Finding, ok, problem } from "./finding.ts";

/** How an agent with TLS files proves itself, and whom it expects. */
export interface TlsIdentity {
  keyring: Keyring;
  serverName: string | undefined;
}

const LIMIT = { timeout: 3000 };

/** Dials as the agent would, but hangs up before registering, so a running agent keeps its name. */
export async function reachController(text: string, tls?: TlsIdentity): Promise<Finding> {
  let address: Address;
  try {
    address = parseAddress(text);
  } catch (error) {
    return problem(messageOf(error), "Correct the agent's settings");
  }
  const socket = address.transport === "unix"
    ? connect({ path: address.path })
    : connect({ host: address.host, port: address.port, family: address.family });
  try {
    await deadline(
      new Promise((done, fail) => socket.on("connect", done).on("error", fail)),
      LIMIT,
    );
    return await greet(socket, address, tls);
  } catch (error) {
    const [cause, remedy] = explain(error, address);
    return problem(`Cannot reach ${text}: ${cause}`, remedy);
  } finally {
    socket.destroy();
  }
}

async function greet(socket: Socket, address: Address, tls?: TlsIdentity): Promise<Finding> {
  const secured = tls && address.transport === "tcp"
    ? tls.keyring.connect(socket, tls.serverName ?? address.host)
    : undefined;
  try {
    await deadline((secured ?? Promise.resolve(new NodeStream(socket))).then(authenticate), LIMIT);
    return ok(`A controller answers at ${address.text}${secured ? ", over TLS" : ""}`);
  } catch (error) {
    const cause = error instanceof TimeoutError ? "no answer" : messageOf(error);
    const remedy = cause.includes("certificate")
      ? "Both ends need a valid certificate, for their own name, from the same CA"
      : "Check the port, and that both ends use TLS on it or neither does";
    return problem(`No controller accepts this node at ${address.text}: ${cause}`, remedy);
  }
}

function explain(error: unknown, address: Address): [cause: string, remedy: string] {
  const { code = "", syscall } = error as { code?: string; syscall?: string };
  if (address.transport === "unix") {
    return code === "EACCES"
      ? ["permission denied", "Run this as the agent's user, who must be able to open the socket"]
      : ["nothing listens there", "Start the controller with UseUDS, or correct ControllerAddress"];
  }
  const { host, port } = address;
  if (syscall === "getaddrinfo") {
    return [
      "the name does not resolve",
      `Correct the name ${host}, or add it to DNS or /etc/hosts`,
    ];
  }
  if (code === "ECONNREFUSED") {
    const remedy = `Start bluechi-controller on ${host}, and check that it uses port ${port}`;
    return ["connection refused", remedy];
  }
  const cause = error instanceof TimeoutError ? "no answer" : code || messageOf(error);
  return [
    code.endsWith("UNREACH") ? "there is no route" : cause,
    `Check the network to ${host}, and that no firewall blocks TCP port ${port}`,
  ];
}
