// Asking a controller for a certificate, over the port that agents use.
import { InternalEnrolment } from "../api/internal.generated.ts";
import { LINK_CONTROLLER_PATH } from "../api/names.ts";
import { callDeadline } from "../dbus/call_deadline.ts";
import { parseAddress } from "../dbus/connection/address.ts";
import type { Connection } from "../dbus/connection/connection.ts";
import { ErrorName, HandshakeRefusedError, hasErrorName } from "../dbus/errors.ts";
import type { Method, OutOf } from "../dbus/interface.ts";
import { dialController, type DialOptions } from "../link/dial_controller.ts";
import { ENROLMENT_SERVER_NAME } from "../link/enrolment.ts";
import { ResolveError } from "../link/errors.ts";
import { explainUnreachable } from "../link/explain_unreachable.ts";
import { REGISTRATION_TIMEOUT_MS } from "../link/limits.ts";
import { Certificate, timeText } from "../link/tls/certificate.ts";
import { ChainError, verifyChain } from "../link/tls/chain.ts";
import { chainOf, dialTcp, Handshakes, streamOf } from "../link/tls/handshakes.ts";
import { messageOf, UserError } from "../text/errors.ts";
import { isHost } from "./names.ts";
import type { FleetRoutes, Route } from "./routes.ts";
import { fingerprintOf } from "./token.ts";

const TARGET = { path: LINK_CONTROLLER_PATH };
/** The controller may have to start its authority first. */
const ANSWER_TIMEOUT_MS = 80_000;

export type Issued = OutOf<typeof InternalEnrolment.methods.Join>;

/** A controller that has proved to be of the fleet. */
export interface VerifiedController extends Disposable {
  /** How far this machine's clock is ahead of that one's, in milliseconds. */
  readonly clockLead: number;
  ask<In extends unknown[]>(method: Method<In, Issued>, args: In): Promise<Issued>;
  /** Only after `ask` has succeeded. @param port The one that a controller of 0.2.0 leaves unsaid. */
  routes(issued: Issued, port: number): Promise<FleetRoutes>;
}

/** The controller is the right one, so trying its other addresses cannot help. */
export class ClockError extends UserError {
  override name = "ClockError";
}

/** No controller answers there now. That may pass, as when the network is not up yet. */
export class NotReachedError extends UserError {
  override name = "NotReachedError";
  readonly lacks: "the network" | "the controller's name" | "the controller";

  constructor(message: string, cause: unknown) {
    super(message);
    const hasNoRoute = (cause as { code?: string }).code === "ENETUNREACH";
    this.lacks = hasNoRoute
      ? "the network"
      : cause instanceof ResolveError
      ? "the controller's name"
      : "the controller";
  }
}

/** Connects without a certificate. The peer's chain is not checked yet. */
async function connect(
  address: string,
  signal: AbortSignal,
): Promise<[Connection, readonly Certificate[]]> {
  let [hasConnected, chain] = [false, [] as readonly Certificate[]];
  const began = performance.now();
  const options: DialOptions = {
    serverName: undefined,
    signal,
    onConnected: () => hasConnected = true,
    tlsContext: {
      dial: (address, options) =>
        dialTcp(address, options, async (socket) => {
          const secured = await new Handshakes({ ca: [], minVersion: "TLSv1.3" }).begin(
            socket,
            ENROLMENT_SERVER_NAME,
          );
          chain = chainOf(secured, "controller");
          return [streamOf(secured), { certificate: chain[0], chain }];
        }),
    },
  };
  try {
    const dialling = dialController({ address, showsResolved: false }, options, (it) => it);
    return [await callDeadline(dialling, { timeout: REGISTRATION_TIMEOUT_MS }), chain];
  } catch (error) {
    if (!hasConnected) {
      throw new NotReachedError(explainUnreachable(error, address).join(". "), error);
    }
    // As when a whole fleet joins at once.
    if (performance.now() - began > REGISTRATION_TIMEOUT_MS / 2) {
      throw new NotReachedError(
        "it accepts the connection, but does not answer. Check the address",
        error,
      );
    }
    const text = (cause: string): string =>
      `no controller that issues certificates answers there (${cause}). Check the address`;
    if (error instanceof HandshakeRefusedError) throw new UserError(text("it is older than 0.2.0"));
    // A forwarded port accepts, and then hangs up, while the controller behind it is down.
    throw new NotReachedError(text(messageOf(error)), error);
  }
}

/** @throws {UserError} Unless the CA is a trusted one, and has issued the chain for that host. */
function verify(
  chain: readonly Certificate[],
  pem: string,
  trusted: readonly string[],
  host: string,
): Certificate {
  let fault = "is from another CA";
  try {
    const [authority] = Certificate.allIn(pem);
    if (trusted.includes(fingerprintOf(authority)) && authority.wasSignedBy(authority)) {
      verifyChain(chain, [authority], "controller", null);
      if (chain[0].coversHost(host)) return authority;
      fault = `is not for ${host}`;
    }
  } catch (error) {
    if (error instanceof ChainError) fault = error.message;
  }
  throw new UserError(`its certificate ${fault}, so nothing was sent to it. Check the address`);
}

async function askForRoutes(
  connection: Connection,
  [, , hosts, retired]: Issued,
  port: number,
): Promise<FleetRoutes> {
  const [rows] = await connection.call(TARGET, InternalEnrolment.methods.GetRoutes, [], {
    timeout: ANSWER_TIMEOUT_MS,
  })
    .catch((error) => {
      if (!hasErrorName(error, ErrorName.UnknownMethod)) throw error;
      return [hosts.map((list) => list.map((host): [string, number] => [host, port]))];
    });
  const [first = [], ...standbys] = rows.map((row) => row.map(([host, port]) => ({ host, port })));
  const isSound = (routes: Route[]): boolean =>
    routes.length > 0 && routes.every(({ host, port }) => isHost(host) && port > 0);
  if ([first, ...standbys].every(isSound)) return { first, standbys, retired };
  throw new UserError("The controller has answered with addresses that this node cannot use");
}

/**
 * @param address A D-Bus address.
 * @param trusted The fingerprints of the fleet's CAs.
 * @throws {UserError | DBusError} With the cause, and the way out.
 */
export async function reachController(
  address: string,
  trusted: readonly string[],
  serverName?: string,
): Promise<VerifiedController> {
  using cleanup = new DisposableStack();
  const attempt = cleanup.adopt(new AbortController(), (it) => it.abort());
  const [connection, chain] = await connect(address, attempt.signal);
  cleanup.defer(() => connection.close());
  const [pem, time] = await connection.call(TARGET, InternalEnrolment.methods.GetAuthority, [], {
    timeout: REGISTRATION_TIMEOUT_MS,
  });
  const { host } = parseAddress(address) as { host: string };
  const authority = verify(chain, pem, trusted, serverName ?? host);

  const [ours, theirs] = [new Date(), new Date(Number(time / 1000n))];
  const fault = chain[0].faultAt(ours) ?? authority.faultAt(ours);
  if (fault !== undefined) {
    throw new ClockError(
      `The controller's certificate ${fault}. It is ${timeText(ours)} here, and ${
        timeText(theirs)
      } there: set the clock that is wrong`,
    );
  }
  const resources = cleanup.move();
  return {
    clockLead: +ours - +theirs,
    ask: (method, args) =>
      connection.call<unknown[], Issued>(TARGET, method, args, { timeout: ANSWER_TIMEOUT_MS }),
    routes: (issued, port) => askForRoutes(connection, issued, port),
    [Symbol.dispose]: () => resources.dispose(),
  };
}

/** @throws {UserError} Unless the answer is a certificate of a trusted CA, for this name and key. */
export function checkIssued(
  [certificate, authority, controllers]: Issued,
  trusted: readonly string[],
  name: string,
  key: Uint8Array,
): void {
  try {
    const [[leaf], [ca, ...others]] = [certificate, authority].map((pem) => Certificate.allIn(pem));
    verifyChain([leaf], [ca], "node", null);
    const isOurs = leaf.names.includes(name) && leaf.publicKey.toHex() === key.toHex();
    const hasHosts = controllers.every((hosts) => hosts.length > 0 && hosts.every(isHost));
    if (isOurs && hasHosts && others.length === 0 && trusted.includes(fingerprintOf(ca))) return;
  } catch {
    // Reported below.
  }
  throw new UserError("The controller has answered with a certificate that this node cannot use");
}
