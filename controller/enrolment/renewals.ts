import { InternalAuthority, InternalCertificate } from "../../shared/api/internal.generated.ts";
import { limiter } from "../../shared/async/limiter.ts";
import { setTimer, type Timer } from "../../shared/async/timers.ts";
import type { ApiBus } from "../../shared/daemon/api_bus.ts";
import { decodeBody } from "../../shared/dbus/codec/body.ts";
import { DBusError } from "../../shared/dbus/errors.ts";
import type { Certificate } from "../../shared/link/tls/certificate.ts";
import type { TlsContext } from "../../shared/link/tls/tls_context.ts";
import { log } from "../../shared/log/mod.ts";
import { messageOf } from "../../shared/text/errors.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { FleetNode } from "../fleet/fleet_node.ts";
import { callAuthority } from "./authority.ts";
import { LinkedCertificates } from "./linked_certificates.ts";

const { RenewCertificate } = InternalCertificate.methods;

const FIRST_PAUSE_MS = 2000;
/** Also the longest sleep, since the wall clock can jump. */
const LONGEST_PAUSE_MS = 3_600_000;
const NODES_AT_ONCE = 8;
/** How long after its start the controller waits to hear of evictions that a standby has made. */
const STANDBY_WAIT_MS = 20_000;

/** One timer, for work that is repeated ever more rarely while it does not help. */
class Schedule {
  #timer: Timer | undefined;
  #pauseMs = FIRST_PAUSE_MS / 2;

  at(time: number, work: () => void): void {
    this.#pauseMs = FIRST_PAUSE_MS / 2;
    this.#set(work, time - Date.now());
  }

  retry(work: () => void): void {
    this.#set(work, this.#pauseMs *= 2);
  }

  #set(work: () => void, ms: number): void {
    this.#timer?.cancel();
    this.#timer = setTimer(work, Math.max(0, Math.min(ms, LONGEST_PAUSE_MS)));
    this.#timer.unref();
  }
}

interface NodeRenewal {
  readonly schedule: Schedule;
  /** The newest that the agent has shown. Its link keeps the one with which it began. */
  certificate: Certificate;
  isAsked?: boolean;
}

/** Has each certificate renewed at half its life. Only this machine's clock counts. */
export class Renewals {
  /** Resolves once every standby has been reached, or has had its time. No node joins before that. */
  readonly standbysHeard: Promise<void>;
  readonly #heard = Promise.withResolvers<void>();
  readonly #linked: LinkedCertificates;
  readonly #api: ApiBus;
  readonly #fleet: Fleet;
  readonly #nodes = new WeakMap<FleetNode, NodeRenewal>();
  readonly #inTurn = limiter(NODES_AT_ONCE);
  readonly #maintenance = new Schedule();
  #tlsContext: TlsContext | undefined;
  #standbys = new Map<string, boolean>();
  #outdated = 0;
  #upkeep: "idle" | "running" | "wanted again" = "idle";

  constructor(api: ApiBus, fleet: Fleet) {
    this.#api = api;
    this.#fleet = fleet;
    this.#linked = new LinkedCertificates(api);
    this.standbysHeard = this.#heard.promise;
    setTimer(this.#heard.resolve, STANDBY_WAIT_MS).unref();
  }

  /** At the start, and after each reload. @param tlsContext Undefined while `UseAuthority` is off. */
  configure(tlsContext: TlsContext | undefined): void {
    this.#tlsContext = tlsContext;
    this.#maintain();
  }

  nodeConnected(node: FleetNode): void {
    const certificate = node.link?.peer.verified?.certificate;
    if (certificate === undefined) return;
    node.certificateExpiry = certificate.expiry;
    const renewal = this.#nodes.get(node) ?? { schedule: new Schedule(), certificate };
    this.#nodes.set(node, renewal);
    renewal.certificate = certificate;
    if (this.#dueTime(certificate) < Infinity) this.#linked.note(node.name, certificate);
    this.#check(node);
    if (this.#standbys.has(node.name)) this.#maintain();
  }

  #dueTime({ stamp, issuer, halfLife }: Certificate): number {
    if (!this.#tlsContext?.credentials.chain[0].issuer.equals(issuer)) return Infinity;
    return (stamp?.issued ?? 0) < this.#outdated ? 0 : halfLife;
  }

  async #check(node: FleetNode): Promise<void> {
    const renewal = this.#nodes.get(node);
    if (!this.#tlsContext || !renewal || renewal.isAsked || !node.link?.peer.verified) return;
    const again = (): Promise<void> => this.#check(node);
    if (Date.now() >= this.#dueTime(renewal.certificate)) {
      renewal.isAsked = true;
      await this.#inTurn(() => this.#ask(node, renewal));
      renewal.isAsked = false;
    }
    const due = this.#dueTime(renewal.certificate);
    if (Date.now() < due) renewal.schedule.at(due, again);
    else renewal.schedule.retry(again);
  }

  #ask(node: FleetNode, renewal: NodeRenewal): Promise<void> {
    return new Promise((resolve) =>
      node.request(RenewCertificate, [], (reply) => {
        resolve();
        if (reply instanceof DBusError) {
          const text = `Node '${node.name}' has not renewed its certificate: ${reply.message}`;
          return void (node.link && node.log.warn(text, { BLUECHI_NODE: node.name }));
        }
        const certificate = this.#tlsContext?.readIssued(
          ...decodeBody(reply, RenewCertificate.out),
        );
        if (!certificate?.names.includes(node.name)) return;
        renewal.certificate = certificate;
        node.certificateExpiry = certificate.expiry;
      })
    );
  }

  readonly #maintain = async (): Promise<void> => {
    if (this.#tlsContext === undefined) return;
    if (this.#upkeep !== "idle") return void (this.#upkeep = "wanted again");
    this.#upkeep = "running";
    const isDone = await this.#callMaintain().catch((error) => {
      log.error(`Cannot check or renew the certificates: ${messageOf(error)}`);
      this.#heard.resolve();
      return false;
    });
    const isWantedAgain = this.#upkeep !== "running";
    this.#upkeep = "idle";
    const due = this.#tlsContext?.credentials.chain[0].halfLife ?? Infinity;
    // The authority reloads the controller, and that asks for this again. So it never repeats at once.
    if (isDone && !isWantedAgain && Date.now() < due) this.#maintenance.at(due, this.#maintain);
    else this.#maintenance.retry(this.#maintain);
  };

  /** Returns false if a standby is online, and is still not up to date. */
  async #callMaintain(): Promise<boolean> {
    const inUse = this.#tlsContext?.credentials.chain[0].expiry ?? 0;
    const [outdated, standbys, expiries] = await callAuthority(
      this.#api,
      InternalAuthority.methods.Maintain,
      [BigInt(inUse) * 1000n],
    );
    const hasChanged = this.#outdated !== Number(outdated / 1000n);
    this.#outdated = Number(outdated / 1000n);
    this.#standbys = standbys;
    this.#linked.setKnown(expiries);
    if ([...standbys.values()].every(Boolean)) this.#heard.resolve();
    for (const node of this.#fleet.list()) {
      const expiry = expiries.get(node.name);
      if (expiry !== undefined) node.certificateExpiry ??= Number(expiry / 1000n);
      if (hasChanged) this.#check(node);
    }
    return [...standbys].every(([name, isReached]) => isReached || !this.#fleet.get(name)?.link);
  }
}
