import { connect, type Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { deadline } from "../../async/deadline.ts";
import { setRepeatingTimer } from "../../async/timers.ts";
import type { TlsFiles } from "../../config/mod.ts";
import type { TcpAddress } from "../../dbus/connection/address.ts";
import type { Transport } from "../../dbus/connection/transport.ts";
import { log } from "../../log/mod.ts";
import { CertificateError } from "../errors.ts";
import type { Certificate, Purpose } from "./certificate.ts";
import { ChainError, verifyChain } from "./chain.ts";
import { concernsAbout, type Credentials, loadCredentials } from "./credentials.ts";
import { chainOf, Handshakes, streamOf } from "./handshakes.ts";

/** What a peer has proved with its certificate. */
export interface VerifiedPeer {
  readonly certificate: Certificate;
  /** All that it sent, to be checked again when `TLSCAFile` changes. */
  readonly chain: readonly Certificate[];
}

export interface TlsDialOptions {
  /** What the controller's certificate must be for. */
  readonly serverName: string;
  /** Gets the local port once TCP has connected, to set the socket's options. */
  onConnected(port: number): void;
  /** Ends the attempt while TCP is connecting. */
  readonly connecting: AbortSignal;
  /** Ends it during the handshake. */
  readonly signal: AbortSignal;
}

const REMINDER_MS = 6 * 60 * 60 * 1000;

/** A daemon's side of mutual TLS. No stream leaves it before its peer has passed `#examine`. */
export class TlsContext {
  readonly #purpose: Purpose;
  #credentials: Credentials;
  #handshakes: Handshakes;

  /** @throws {UserError} If the files cannot be used. */
  constructor(files: TlsFiles, purpose: Purpose) {
    this.#purpose = purpose;
    this.#credentials = loadCredentials(files, purpose);
    this.#handshakes = new Handshakes(this.#credentials);
    this.#remind();
    setRepeatingTimer(() => this.#remind(), REMINDER_MS).unref();
  }

  /** Takes effect for new links. @throws {UserError} The old files then still hold. */
  reload(files: TlsFiles): void {
    this.#credentials = loadCredentials(files, this.#purpose);
    this.#handshakes = new Handshakes(this.#credentials);
    this.#remind();
  }

  get credentials(): Credentials {
    return this.#credentials;
  }

  /** Whether `TLSCAFile` still vouches for a peer. An open link may outlast a certificate's dates. */
  stillTrusts({ chain }: VerifiedPeer): boolean {
    const purpose = this.#purpose === "node" ? "controller" : "node";
    try {
      verifyChain(chain, this.#credentials.authorities, purpose, null);
      return true;
    } catch (error) {
      if (error instanceof ChainError) return false;
      throw error;
    }
  }

  /** Answers a node's handshake, until the socket is destroyed. @throws {ProtocolError} */
  async accept(socket: Socket): Promise<[Transport, VerifiedPeer]> {
    const secured = await this.#handshakes.answer(socket);
    const stream = streamOf(secured);
    try {
      return [stream, this.#examine(secured, "node")];
    } catch (error) {
      // As the answer to its first SASL line, the reason reaches the node's own log too.
      const reason = (error as Error).message.replace(/[^ -~]/g, "?");
      await stream.write(new TextEncoder().encode(`ERROR ${reason}\r\n`)).catch(() => {});
      secured.end();
      throw error;
    }
  }

  /** Connects to a controller, and proves each side to the other. @throws {Error} */
  async dial(address: TcpAddress, options: TlsDialOptions): Promise<[Transport, VerifiedPeer]> {
    const socket = connect({ host: address.host, port: address.port });
    try {
      const connected = new Promise((done, fail) => socket.on("connect", done).on("error", fail));
      await deadline(connected, { signal: options.connecting });
      options.onConnected(socket.localPort ?? 0);
      return await deadline(this.#handshake(socket, options.serverName), {
        signal: options.signal,
      });
    } catch (error) {
      socket.destroy();
      throw error;
    }
  }

  async #handshake(socket: Socket, host: string): Promise<[Transport, VerifiedPeer]> {
    const secured = await this.#handshakes.begin(socket, host);
    try {
      const peer = this.#examine(secured, "controller");
      const { certificate } = peer;
      if (certificate.coversHost(host)) return [streamOf(secured), peer];
      const holders = [...certificate.names, ...certificate.addresses].join(", ") || "no name";
      throw new CertificateError(
        `The controller's certificate has the wrong name: it is for ${holders}, not ${host}. ` +
          "Set TLSServerName, or issue it for this host",
      );
    } catch (error) {
      secured.destroy();
      throw error;
    }
  }

  #examine(socket: TLSSocket, purpose: Purpose): VerifiedPeer {
    const chain = chainOf(socket, purpose);
    const [certificate] = chain;
    try {
      verifyChain(chain, this.#credentials.authorities, purpose);
      return { certificate, chain };
    } catch (error) {
      if (!(error instanceof ChainError)) throw error;
      throw new CertificateError(
        `The ${purpose}'s certificate ${certificate.title} ${error.message}`,
      );
    }
  }

  #remind(): void {
    for (const { isFault, message } of concernsAbout(this.#credentials)) {
      log[isFault ? "error" : "warn"](message);
    }
  }
}
