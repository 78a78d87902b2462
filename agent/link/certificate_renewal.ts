import { SystemdManager } from "../../shared/api/systemd.generated.ts";
import { RENEW_UNIT } from "../../shared/link/enrolment.ts";
import type { TlsContext } from "../../shared/link/tls/tls_context.ts";
import { log } from "../../shared/log/mod.ts";
import { messageOf } from "../../shared/text/errors.ts";
import type { JobTracker } from "../systemd/job_tracker.ts";

const FIRST_PAUSE_MS = 5000;
const LONGEST_PAUSE_MS = 10 * 60_000;

/** Has a unit renew this node's certificate, since the agent may write no file. */
export class CertificateRenewal {
  readonly #jobs: JobTracker;
  readonly #owner: { readonly tlsContext: TlsContext | undefined };
  #pauseMs = FIRST_PAUSE_MS;
  #notBefore = 0;

  constructor(jobs: JobTracker, owner: { readonly tlsContext: TlsContext | undefined }) {
    this.#jobs = jobs;
    this.#owner = owner;
  }

  /** @returns The certificate that the agent has afterwards. The unit reloads it. */
  async renew(): Promise<string> {
    const result = await new Promise<string>((ended, refused) => {
      this.#jobs.submit(SystemdManager.methods.StartUnit, RENEW_UNIT, "replace", {
        ended,
        refused,
      });
    });
    if (result !== "done") {
      throw new Error(`${RENEW_UNIT} has ended as '${result}': see its journal`);
    }
    this.#pauseMs = FIRST_PAUSE_MS;
    return this.#owner.tlsContext?.credentials.chain[0].pem ?? "";
  }

  /** For a controller that has refused the certificate as expired. It does so at each attempt. */
  renewExpired(): void {
    if (performance.now() < this.#notBefore) return;
    this.#notBefore = performance.now() + this.#pauseMs;
    this.#pauseMs = Math.min(2 * this.#pauseMs, LONGEST_PAUSE_MS);
    this.renew().catch((error) => log.error(`Cannot renew the certificate: ${messageOf(error)}`));
  }
}
