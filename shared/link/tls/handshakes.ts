// All that is asked of `node:tls`. It is told to finish every handshake, whatever the certificate,
// so that TlsContext can name the cause of a refusal.
import { connect, type Socket } from "node:net";
import * as tls from "node:tls";
import { deadline } from "../../async/deadline.ts";
import type { TcpAddress } from "../../dbus/connection/address.ts";
import type { Transport } from "../../dbus/connection/transport.ts";
import { ProtocolError } from "../../dbus/errors.ts";
import { freeBytes } from "../../os/free_bytes.ts";
import { CertificateError } from "../errors.ts";
import { NodeStream, type ReadControl } from "../node_stream.ts";
import { Certificate, type Purpose } from "./certificate.ts";
import { MAX_CHAIN_LENGTH } from "./chain.ts";

/** The TCP socket beneath is not part of the documented API. The tests notice if it moves. */
type Layered = tls.TLSSocket & { _parent: Socket & { _handle: TcpHandle } };
type TcpHandle = ReadControl & { onread(buffer?: ArrayBuffer): void };

const CAUSES: [RegExp, string][] = [
  [/InvalidContentType/, "The peer speaks plain text, but this side speaks TLS"],
  [/Tls12|ProtocolVersion|SupportedVersions/, "The peer does not speak TLS 1.3"],
];

/** Puts the TLS library's complaint in plain words. Undefined for a mere hang-up. */
function explain(error: Error & { code?: string }): ProtocolError | undefined {
  if (error.code === "ECONNRESET" || error.code === "EPIPE") return undefined;
  const cause = CAUSES.find(([pattern]) => pattern.test(error.message))?.[1];
  return new ProtocolError(cause ?? `The TLS handshake failed: ${error.message}`);
}

export interface TcpDialOptions {
  /** Gets the local port once TCP has connected, to set the socket's options. */
  onConnected(port: number): void;
  /** Ends the attempt while TCP is connecting. */
  readonly connecting: AbortSignal;
  /** Ends it during the handshake. */
  readonly signal: AbortSignal;
}

/** Connects, and gives the socket to `handshake`. If either fails, the socket is destroyed. */
export async function dialTcp<T>(
  { host, port }: TcpAddress,
  options: TcpDialOptions,
  handshake: (socket: Socket) => Promise<T>,
): Promise<T> {
  const socket = connect({ host, port });
  try {
    const connected = new Promise((done, fail) => socket.on("connect", done).on("error", fail));
    await deadline(connected, { signal: options.connecting });
    options.onConnected(socket.localPort ?? 0);
    return await deadline(handshake(socket), { signal: options.signal });
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

/** Shakes hands with one set of credentials, which are slow to parse and so are parsed once. */
export class Handshakes {
  readonly #options: tls.SecureContextOptions;
  readonly #waiting = new WeakMap<Socket, PromiseWithResolvers<tls.TLSSocket>>();
  #server: tls.Server | undefined;
  #context: tls.SecureContext | undefined;

  constructor(options: tls.SecureContextOptions) {
    this.#options = options;
  }

  /** Ends when the socket is destroyed, at the latest. */
  answer(socket: Socket): Promise<tls.TLSSocket> {
    const outcome = Promise.withResolvers<tls.TLSSocket>();
    this.#waiting.set(socket, outcome);
    socket.once("close", () => outcome.reject(new Error("Closed during the TLS handshake")));
    (this.#server ??= this.#createServer()).emit("connection", socket);
    return outcome.promise;
  }

  /** Ends when the socket is destroyed, at the latest. */
  begin(socket: Socket, host: string): Promise<tls.TLSSocket> {
    const secured = tls.connect({
      secureContext: this.#context ??= tls.createSecureContext(this.#options),
      socket,
      servername: /^[\d.]+$|:/.test(host) ? undefined : host,
      rejectUnauthorized: false,
      checkServerIdentity: () => undefined,
    });
    const hangUp = new Error(
      "Closed during the TLS handshake: the peer may speak plain text there",
    );
    return new Promise((resolve, reject) => {
      secured.once("secureConnect", () => resolve(secured))
        .once("close", () => reject(hangUp))
        .on("error", (error) => reject(explain(error) ?? hangUp));
    });
  }

  #createServer(): tls.Server {
    const outcomeOf = (secured: tls.TLSSocket): PromiseWithResolvers<tls.TLSSocket> | undefined =>
      this.#waiting.get((secured as Layered)._parent);
    return tls.createServer({ ...this.#options, requestCert: true, rejectUnauthorized: false })
      .on("secureConnection", (secured) => outcomeOf(secured)?.resolve(secured))
      .on(
        "tlsClientError",
        (error, secured) => outcomeOf(secured)?.reject(explain(error) ?? error),
      );
  }
}

/** A paused TLS socket goes on reading, into memory without end, so the TCP beneath is stopped. */
export function streamOf(secured: tls.TLSSocket): Transport {
  const tcp = (secured as Layered)._parent._handle;
  // Each read of encrypted bytes comes in a new buffer, which TLS copies.
  const { onread } = tcp;
  tcp.onread = (buffer) => {
    onread.call(tcp, buffer);
    if (buffer instanceof ArrayBuffer) freeBytes(new Uint8Array(buffer));
  };
  // The handle looks that function up when it starts to read.
  tcp.readStop();
  tcp.readStart();
  return new NodeStream(secured, tcp);
}

/** What the peer sent. @throws {CertificateError} */
export function chainOf(socket: tls.TLSSocket, purpose: Purpose): Certificate[] {
  // A controller of 0.1.0 sends every CA that it trusts. TLS itself limits those to 64 KiB.
  const limit = purpose === "node" ? MAX_CHAIN_LENGTH : Infinity;
  const links = new Set<tls.DetailedPeerCertificate>();
  try {
    // A root is its own `issuerCertificate`.
    let link = socket.getPeerCertificate(true);
    for (; link?.raw && !links.has(link); link = link.issuerCertificate) links.add(link);
    if (links.size > 0 && links.size <= limit) {
      return [...links].map(({ raw }) => new Certificate(raw));
    }
  } catch {
    throw new CertificateError(`The ${purpose}'s certificate is malformed`);
  }
  const count = links.size === 0 ? "no certificate" : `over ${limit} certificates`;
  throw new CertificateError(`The ${purpose} sent ${count}`);
}
