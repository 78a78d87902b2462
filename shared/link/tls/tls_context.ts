import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { setRepeatingTimer } from "../../async/timers.ts";
import type { TlsFiles } from "../../config/mod.ts";
import type { TcpAddress } from "../../dbus/connection/address.ts";
import type { Transport } from "../../dbus/connection/transport.ts";
import { log } from "../../log/mod.ts";
import { ENROLMENT_SERVER_NAME, RENEWAL_HINT } from "../enrolment.ts";
import { CertificateError, ExpiredCertificateError } from "../errors.ts";
import { Certificate, type Purpose } from "./certificate.ts";
import { ChainError, verifyChain } from "./chain.ts";
import { concernsAbout, type Credentials, loadCredentials } from "./credentials.ts";
import { chainOf, dialTcp, Handshakes, streamOf, type TcpDialOptions } from "./handshakes.ts";

/** What a peer has proved with its certificate. */
export interface VerifiedPeer {
  readonly certificate: Certificate;
  /** All that it sent, to be checked again when `TLSCAFile` changes. */
  readonly chain: readonly Certificate[];
}

export interface TlsDialOptions extends TcpDialOptions {
  /** What the controller's certificate must be for. */
  readonly serverName: string;
}

const REMINDER_MS = 6 * 60 * 60 * 1000;

/** A daemon's side of mutual TLS. It gives a `VerifiedPeer` only for one that has passed `#examine`. */
export class TlsContext {
  /** Whether a node whose certificate has expired is told to renew it. */
  offersRenewal = false;
  readonly #purpose: Purpose;
  #credentials: Credentials;
  #handshakes: Handshakes;

  /** @throws {UserError} If the files cannot be used. */
  constructor(files: TlsFiles, purpose: Purpose) {
    this.#purpose = purpose;
    this.#credentials = loadCredentials(files, purpose);
    this.#handshakes = new Handshakes(this.#credentials.options);
    this.#remind();
    setRepeatingTimer(() => this.#remind(), REMINDER_MS).unref();
  }

  /** Takes effect for new links. @throws {UserError} The old files then still hold. */
  reload(files: TlsFiles): void {
    this.#credentials = loadCredentials(files, this.#purpose);
    this.#handshakes = new Handshakes(this.#credentials.options);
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

  /** The CA that has issued this daemon's certificate, if it is in `TLSCAFile`. */
  get ownAuthority(): Certificate | undefined {
    const { chain, authorities } = this.#credentials;
    return authorities.find((it) => chain[0].namesIssuer(it));
  }

  /** Reads a node's certificate. Undefined unless a CA in `TLSCAFile` has issued it. */
  readIssued(pem: string): Certificate | undefined {
    try {
      const [certificate] = Certificate.allIn(pem);
      verifyChain([certificate], this.#credentials.authorities, "node", null);
      return certificate;
    } catch {
      return undefined;
    }
  }

  /**
   * Answers a node's handshake, until the socket is destroyed.
   * @returns No peer for one that has come to ask for a certificate, and so has proved nothing.
   * @throws {ProtocolError}
   */
  async accept(socket: Socket): Promise<[Transport, VerifiedPeer | undefined]> {
    const secured = await this.#handshakes.answer(socket);
    const stream = streamOf(secured);
    if ((secured as { servername?: string }).servername === ENROLMENT_SERVER_NAME) {
      return [stream, undefined];
    }
    try {
      return [stream, this.#examine(secured, "node")];
    } catch (error) {
      // As the answer to its first SASL line, the reason reaches the node's own log too.
      const hint = this.offersRenewal && error instanceof ExpiredCertificateError
        ? RENEWAL_HINT
        : "";
      const reason = (error as Error).message.replace(/[^ -~]/g, "?") + hint;
      await stream.write(new TextEncoder().encode(`ERROR ${reason}\r\n`)).catch(() => {});
      secured.end();
      throw error;
    }
  }

  /** Connects to a controller, and proves each side to the other. @throws {Error} */
  dial(address: TcpAddress, options: TlsDialOptions): Promise<[Transport, VerifiedPeer]> {
    return dialTcp(address, options, (socket) => this.#handshake(socket, options.serverName));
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
      const text = `The ${purpose}'s certificate ${certificate.title} ${error.message}`;
      throw new (certificate.expiry < Date.now() ? ExpiredCertificateError : CertificateError)(
        text,
      );
    }
  }

  #remind(): void {
    for (const { isFault, message } of concernsAbout(this.#credentials)) {
      log[isFault ? "error" : "warn"](message);
    }
  }
}
