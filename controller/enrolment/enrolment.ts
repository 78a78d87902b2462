import { InternalAuthority, InternalEnrolment } from "../../shared/api/internal.generated.ts";
import { LINK_CONTROLLER_PATH } from "../../shared/api/names.ts";
import { limiter } from "../../shared/async/limiter.ts";
import type { ApiBus } from "../../shared/daemon/api_bus.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import type { OutOf } from "../../shared/dbus/interface.ts";
import type { Call } from "../../shared/dbus/server/call.ts";
import { implement } from "../../shared/dbus/server/implementation.ts";
import { ObjectTree } from "../../shared/dbus/server/object_tree.ts";
import { NO_INVITATION_ERROR } from "../../shared/link/enrolment.ts";
import type { TlsContext } from "../../shared/link/tls/tls_context.ts";
import { log } from "../../shared/log/mod.ts";
import { RateLimitedLog } from "../../shared/log/rate_limit.ts";
import { excerpt } from "../../shared/text/excerpt.ts";
import { isLoopback } from "../../shared/text/ip_address.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { Link } from "../fleet/fleet_node.ts";
import { Attempts } from "./attempts.ts";
import { callAuthority } from "./authority.ts";
import { Renewals } from "./renewals.ts";

const { GetRoutes, Join, Renew } = InternalAuthority.methods;
type Issued = OutOf<typeof Join>;

/** The bus allows one connection 128 pending replies. The authority takes those that wait as one. */
const CALLS_AT_ONCE = 100;

const refusals = new RateLimitedLog(50, 10_000);

interface Applicant {
  readonly link: Link;
  /** Called when its one request is taken up, and again if that has succeeded. */
  readonly onProgress: (stage: "asking" | "served") => void;
  hasAsked?: boolean;
  isServed?: boolean;
}

/** Serves the peers that have no link yet, and want a certificate. The authority decides. */
export class Enrolment {
  /** Undefined while `UseAuthority` is off. */
  tlsContext: TlsContext | undefined;
  /** The one on which this controller serves TLS. */
  port = 0;
  readonly #fleet: Fleet;
  readonly #objects = new ObjectTree();
  readonly #applicants = new WeakMap<Link["connection"], Applicant>();
  readonly #attempts = new Attempts();
  readonly #inTurn = limiter(CALLS_AT_ONCE);
  /** Nodes that ask at the same time share one call. */
  #routes: Promise<OutOf<typeof GetRoutes>> | undefined;

  constructor(api: ApiBus, fleet: Fleet, renewals: Renewals) {
    this.#fleet = fleet;
    this.#objects.add(LINK_CONTROLLER_PATH, undefined, [
      implement(InternalEnrolment, {
        GetAuthority: (_, call) => {
          call.reply([
            this.#requireAuthority().ownAuthority?.pem ?? "",
            BigInt(Date.now()) * 1000n,
          ]);
        },
        Join: (_, call) => {
          const [name, key, secret] = call.args();
          // A node that moves from plain text to TLS is online while it joins. If it is linked
          // over a Unix socket or loopback, it now comes from another address.
          const { verified, ip } = fleet.get(name)?.link?.peer ?? { ip: "" };
          const mayBeItself = ip === "" || isLoopback(ip) ||
            ip === this.#applicants.get(call.connection)?.link.peer.ip;
          const isOnline = verified !== undefined || !mayBeItself;
          return this.#issue(
            call,
            name,
            async () => {
              await renewals.standbysHeard;
              return await callAuthority(api, Join, [name, key, secret, isOnline]);
            },
          );
        },
        GetRoutes: async (_, call) => {
          if (!this.#applicants.get(call.connection)?.isServed) {
            throw new DBusError(ErrorName.AccessDenied, "Join or renew first");
          }
          const [controllers] =
            await (this.#routes ??= callAuthority(api, GetRoutes, []).finally(() =>
              this.#routes = undefined
            ));
          call.reply([
            controllers.map((routes) => routes.map(([host, port]) => [host, port || this.port])),
          ]);
        },
        Renew: (_, call) => {
          const args = call.args();
          return this.#issue(call, args[0], () => {
            if (fleet.get(args[0]) !== undefined) return callAuthority(api, Renew, args);
            throw new DBusError(
              ErrorName.AccessDenied,
              "This node is not allowed: invite it again",
            );
          });
        },
      }),
    ]);
  }

  serve(link: Link, onProgress: Applicant["onProgress"]): void {
    const { connection } = link;
    this.#applicants.set(connection, { link, onProgress });
    connection.onCall = (message) => this.#objects.dispatch(connection, message);
  }

  #requireAuthority(): TlsContext {
    if (this.tlsContext !== undefined) return this.tlsContext;
    const text =
      "This controller issues no certificates: it is a standby, or 'bluechi init' has not been run on it";
    throw new DBusError(NO_INVITATION_ERROR, text);
  }

  async #issue(
    call: Call<unknown[], Issued>,
    name: string,
    ask: () => Promise<Issued>,
  ): Promise<void> {
    const applicant = this.#applicants.get(call.connection) as Applicant;
    if (applicant.hasAsked) {
      throw new DBusError(ErrorName.LimitsExceeded, "Only one request is allowed per connection");
    }
    applicant.hasAsked = true;
    call.onAnswer = (error) =>
      audit(call.method.name, excerpt(name, 255), applicant.link.peer.ip, error);
    this.#requireAuthority();
    const issued = await this.#attempts.make(applicant.link.peer.ip, () => {
      applicant.onProgress("asking");
      return this.#inTurn(ask);
    });
    applicant.isServed = true;
    applicant.onProgress("served");
    const node = this.#fleet.get(name);
    // One that is online says which certificate it has put to use.
    if (node && !node.link) node.certificateExpiry = this.tlsContext?.readIssued(issued[0])?.expiry;
    call.reply(issued);
  }
}

/** The arguments are left out, since one of them is a secret. */
function audit(action: string, node: string, ip: string, error: DBusError | undefined): void {
  const message = `${action} of '${node}' from ${ip}: ${error?.message ?? "ok"}`;
  const fields = {
    BLUECHI_AUDIT: "1",
    BLUECHI_ACTION: action,
    BLUECHI_OUTCOME: error?.errorName ?? "ok",
    BLUECHI_NODE: node,
    BLUECHI_PEER: ip,
  };
  if (error === undefined) log.audit(() => [message, fields]);
  else refusals.warn(message, fields);
}
