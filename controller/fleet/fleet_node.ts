import { InternalAgent } from "../../shared/api/internal.generated.ts";
import { AGENT_NAME, LINK_AGENT_PATH, nodePath, OFFLINE_ERROR } from "../../shared/api/names.ts";
import type { NodeConfig } from "../../shared/config/mod.ts";
import type { Audited } from "../../shared/daemon/api_bus.ts";
import type { AuditSubject } from "../../shared/daemon/audit.ts";
import { DualTimestamp } from "../../shared/daemon/dual_timestamp.ts";
import type { Payload } from "../../shared/dbus/codec/body.ts";
import type { Connection } from "../../shared/dbus/connection/connection.ts";
import type { ReplyHandler } from "../../shared/dbus/connection/pending_calls.ts";
import { DBusError, ErrorName, hasErrorName } from "../../shared/dbus/errors.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import { CALL_TIMEOUT_MS } from "../../shared/link/limits.ts";
import type { VerifiedPeer } from "../../shared/link/tls/tls_context.ts";
import { RateLimitedLog } from "../../shared/log/rate_limit.ts";
import { Contest } from "./contest.ts";
import { UnitWatches } from "./unit_watches.ts";

const AGENT_OBJECT = { destination: AGENT_NAME, path: LINK_AGENT_PATH };

/** What the socket or the TLS handshake proves about a peer. */
export interface PeerIdentity {
  /** Empty on a Unix socket. */
  readonly ip: string;
  readonly port?: number;
  /** The SELinux label of a Unix peer, where one was asked for and could be read. */
  readonly selinuxLabel?: string;
  /** Present if it came over TLS. */
  readonly verified?: VerifiedPeer;
  /** It came over TLS to join or to renew, and has proved nothing. */
  readonly wantsCertificate?: boolean;
}

/** A registered agent's connection, and who is behind it. */
export interface Link {
  readonly connection: Connection;
  readonly peer: PeerIdentity;
  /** The milliseconds between heartbeats, if the agent has said that the link is metered. */
  readonly meteredInterval?: number;
}

export function offlineError(): DBusError {
  return new DBusError(OFFLINE_ERROR, "Node is offline");
}

/** A configured node, online or not. */
export class FleetNode implements Audited {
  readonly name: string;
  readonly path: string;
  readonly watches: UnitWatches = new UnitWatches(this);
  /** For log lines that the node's agent can cause at will, so that it cannot flood the journal. */
  readonly log: RateLimitedLog = new RateLimitedLog(300, 10_000);
  config: NodeConfig;
  link: Link | undefined;
  /** In milliseconds since 1970, if it is known. */
  certificateExpiry: number | undefined;
  contest: Contest = new Contest();
  /** The last few, by `performance.now()`. */
  linkLosses: readonly number[] = [];
  /** When the present link began, and when the node last reported a change. Likewise. */
  linkBegan = 0;
  lastEvent = 0;
  lastSeen = DualTimestamp.NEVER;

  constructor(config: NodeConfig) {
    this.name = config.name;
    this.path = nodePath(config.name);
    this.config = config;
  }

  get status(): "online" | "offline" {
    return this.link === undefined ? "offline" : "online";
  }

  get ip(): string {
    return this.link?.peer.ip ?? "";
  }

  get auditSubject(): AuditSubject {
    return { node: this.name };
  }

  /** Calls the agent. The reply's body has been checked against the method's signature. */
  request<In extends unknown[]>(
    method: Method<In>,
    args: NoInfer<Payload<In>>,
    onReply: ReplyHandler,
  ): void {
    if (this.link === undefined) return onReply(offlineError());
    const isAddition = method.interface !== InternalAgent.name;
    const handler = isAddition ? this.#explainingUnknownMethod(method, onReply) : onReply;
    this.link.connection.request(AGENT_OBJECT, method, args, handler, CALL_TIMEOUT_MS);
  }

  /** Tells the agent, if it is online, and asks for no reply. */
  post<In extends unknown[]>(method: Method<In>, args: NoInfer<Payload<In>>): void {
    this.link?.connection.post(AGENT_OBJECT, method, args);
  }

  #explainingUnknownMethod(method: Method, onReply: ReplyHandler): ReplyHandler {
    return (reply) => {
      if (!hasErrorName(reply, ErrorName.UnknownMethod, ErrorName.UnknownInterface)) {
        return onReply(reply);
      }
      const text = `The agent on node '${this.name}' does not support ${method.name}: upgrade it`;
      onReply(new DBusError(ErrorName.NotSupported, text));
    };
  }
}
