import { InternalAuthority } from "../../shared/api/internal.generated.ts";
import type { ApiBus } from "../../shared/daemon/api_bus.ts";
import type { Certificate } from "../../shared/link/tls/certificate.ts";
import { log } from "../../shared/log/mod.ts";
import { messageOf } from "../../shared/text/errors.ts";
import { callAuthority } from "./authority.ts";

/**
 * Tells the authority of certificates that nodes link with and that it does not know, as after a
 * restore. It knows nearly all, and is not started for those.
 */
export class LinkedCertificates {
  readonly #api: ApiBus;
  readonly #untold = new Map<string, Certificate>();
  /** The expiry of each node's last certificate, in microseconds. Undefined until the authority has said. */
  #known: Map<string, bigint> | undefined;
  #isTelling = false;

  constructor(api: ApiBus) {
    this.#api = api;
  }

  note(name: string, certificate: Certificate): void {
    if (certificate.stamp !== undefined) this.#untold.set(name, certificate);
    this.#tell();
  }

  setKnown(expiries: Map<string, bigint>): void {
    this.#known = expiries;
    this.#tell();
  }

  async #tell(): Promise<void> {
    const known = this.#known;
    if (known === undefined || this.#isTelling) return;
    const news = [...this.#untold].filter(([name, { expiry }]) =>
      known.get(name) !== BigInt(expiry) * 1000n
    );
    this.#untold.clear();
    if (news.length === 0) return;
    this.#isTelling = true;
    try {
      await callAuthority(this.#api, InternalAuthority.methods.NoteLinks, [
        new Map(news.map(([name, { pem }]) => [name, pem])),
      ]);
      for (const [name, { expiry }] of news) known.set(name, BigInt(expiry) * 1000n);
    } catch (error) {
      log.error(`Cannot tell the authority of new certificates: ${messageOf(error)}`);
      // They are told after the authority's next answer.
      for (const [name, certificate] of news) {
        if (!this.#untold.has(name)) this.#untold.set(name, certificate);
      }
      return;
    } finally {
      this.#isTelling = false;
    }
    await this.#tell();
  }
}
