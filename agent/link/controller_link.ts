import {
  InternalAgent,
  InternalClaim,
  InternalController,
  InternalMetering,
} from "../../shared/api/internal.generated.ts";
import {
  CONTROLLER_NAME,
  LINK_AGENT,
  LINK_AGENT_PATH,
  LINK_CONTROLLER_PATH,
} from "../../shared/api/names.ts";
import { decodeBody } from "../../shared/dbus/codec/body.ts";
import type { Message } from "../../shared/dbus/codec/message.ts";
import type { Connection } from "../../shared/dbus/connection/connection.ts";
import { ClosedError, DBusError } from "../../shared/dbus/errors.ts";
import { ObjectTree } from "../../shared/dbus/server/object_tree.ts";
import { isSignal } from "../../shared/dbus/signals.ts";
import { LINK_IMPLEMENTATION, type WatchedLink } from "../../shared/link/liveness.ts";
import type { VerifiedPeer } from "../../shared/link/tls/tls_context.ts";
import { log } from "../../shared/log/mod.ts";
import type { Commands } from "../commands/commands.ts";
import type { DepUnits } from "../dependencies/dep_units.ts";
import type { AilingUnits } from "../health/ailing_units.ts";
import { JournalReaders } from "../journal/journal_readers.ts";
import type { Policy } from "../policy/policy.ts";
import type { LocalSystemd } from "../systemd/local_systemd.ts";
import type { CertificateRenewal } from "./certificate_renewal.ts";
import { LinkJobs } from "./link_jobs.ts";
import { LINK_OBJECT, type LinkParts } from "./link_object.ts";
import { Subscriptions } from "./subscriptions.ts";

const CONTROLLER_OBJECT = { destination: CONTROLLER_NAME, path: LINK_CONTROLLER_PATH };

/** The parts of the agent that every link works with. */
export interface NodeParts
  extends
    Pick<LinkParts, "nodeName" | "local" | "depUnits" | "commands" | "ailingUnits" | "renewal"> {
  readonly policy: Policy;
}

/**
 * One link to a controller, with all that it has asked for. Nothing here outlives the link: the
 * next controller may number its jobs from 1 again, and asks again for what it wants.
 */
export class ControllerLink implements LinkParts, WatchedLink {
  readonly connection: Connection;
  readonly nodeName: string;
  readonly local: LocalSystemd;
  readonly depUnits: DepUnits;
  readonly commands: Commands;
  readonly ailingUnits: AilingUnits;
  readonly renewal: CertificateRenewal;
  readonly objects = new ObjectTree();
  readonly jobs: LinkJobs;
  readonly subscriptions: Subscriptions;
  readonly journals: JournalReaders;
  /** What the controller has proved, if the link uses TLS. */
  controller: VerifiedPeer | undefined;
  onHeartbeat: () => void = () => {};
  onClose: (reason: Error) => void = () => {};

  /** It answers calls at once, because the controller makes some before it answers `Register`. */
  constructor(connection: Connection, parts: NodeParts) {
    const { local, depUnits, commands, ailingUnits, renewal, policy } = parts;
    this.connection = connection;
    this.nodeName = parts.nodeName;
    this.local = local;
    this.depUnits = depUnits;
    this.commands = commands;
    this.ailingUnits = ailingUnits;
    this.renewal = renewal;
    this.jobs = new LinkJobs(connection, this.objects, local.jobs);
    this.subscriptions = new Subscriptions(connection, local.units);
    this.journals = new JournalReaders(local.user);
    this.objects.add<LinkParts>(LINK_AGENT_PATH, this, LINK_OBJECT);
    this.objects.add(LINK_CONTROLLER_PATH, undefined, [LINK_IMPLEMENTATION]);
    local.units.observers.add(this.subscriptions);
    connection.onCall = (message) => this.#take(message, policy);
    connection.onSignal = (message) => {
      if (isSignal(message, InternalController.signals.Heartbeat)) this.onHeartbeat();
    };
    connection.onClose = (reason) => {
      local.units.observers.delete(this.subscriptions);
      this.journals.closeAll();
      this.objects.failOpenCalls(new ClosedError({ cause: reason }));
      this.onClose(reason);
    };
  }

  /** @throws {DBusError} If the controller refuses the name. */
  async register(
    name: string,
    claim: [boot: string, wasRefused: boolean],
    signal: AbortSignal,
  ): Promise<void> {
    this.connection.emit(LINK_AGENT, InternalClaim.signals.Claiming, claim);
    await this.connection.call(CONTROLLER_OBJECT, InternalController.methods.Register, [name], {
      signal,
    });
  }

  setMetered(interval: number, onAnswer: (refusal: DBusError | undefined) => void): void {
    this.connection.request(
      CONTROLLER_OBJECT,
      InternalMetering.methods.SetMetered,
      [interval],
      (reply) => {
        onAnswer(reply instanceof DBusError ? reply : undefined);
      },
    );
  }

  sendHeartbeat(): void {
    this.connection.emit(LINK_AGENT, InternalAgent.signals.Heartbeat, []);
  }

  giveUp(silentMs: number): void {
    log.info(
      `Did not receive heartbeat from controller since '${silentMs}'ms. Disconnecting it...`,
    );
    this.connection.close(new Error("Heartbeat timeout"));
  }

  #take(message: Message, policy: Policy): void {
    const verdict = policy.judge(message);
    if (!(verdict instanceof Promise)) return this.#dispatch(message, verdict);
    const kept = message.copy();
    const target = dependencyTargetOf(kept);
    // The policy has systemd load and unload the unit, which must not look like its removal.
    const judged = target === undefined ? undefined : this.subscriptions.expectStart(target);
    // Later calls wait, since they may rely on this one.
    this.connection.pauseUntil(verdict.then((refusal) => {
      this.#dispatch(kept, refusal);
      judged?.();
    }));
  }

  #dispatch(message: Message, refusal: DBusError | undefined): void {
    if (refusal === undefined) return this.objects.dispatch(this.connection, message);
    this.connection.replyError(message, refusal);
    // Nobody reads the answer to `StartDep`, and a proxy waits for its target.
    const target = dependencyTargetOf(message);
    if (target !== undefined) this.depUnits.start(target, this.subscriptions, refusal);
  }
}

function dependencyTargetOf(message: Message): string | undefined {
  const { StartDep } = InternalAgent.methods;
  return message.member === StartDep.name ? decodeBody(message, StartDep.in)[0] : undefined;
}
