import {
  InternalClaim,
  InternalController,
  InternalManager,
  InternalMetering,
} from "../../shared/api/internal.generated.ts";
import { ALREADY_LINKED_ERROR, LINK_CONTROLLER_PATH } from "../../shared/api/names.ts";
import { decodeBody } from "../../shared/dbus/codec/body.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import { defineInterface } from "../../shared/dbus/interface.ts";
import type { Call } from "../../shared/dbus/server/call.ts";
import { implement } from "../../shared/dbus/server/implementation.ts";
import { ObjectTree } from "../../shared/dbus/server/object_tree.ts";
import { isSignal } from "../../shared/dbus/signals.ts";
import { BUS_DRIVER, BusDriver } from "../../shared/dbus/standard.ts";
import { answersWithin, LINK_IMPLEMENTATION } from "../../shared/link/liveness.ts";
import { RateLimitedLog } from "../../shared/log/rate_limit.ts";
import { plainIp } from "../../shared/text/ip_address.ts";
import type { Claimant } from "../fleet/contest.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { FleetNode, Link } from "../fleet/fleet_node.ts";
import { describePeer } from "./accepted_connection.ts";
import { objectionTo } from "./admission.ts";
import type { Links } from "./links.ts";

/** How long a node's present link has to answer a ping, when a new connection claims its name. */
const PING_TIMEOUT_MS = 1000;

const MAX_BOOT_LENGTH = 64;
const { Claiming } = InternalClaim.signals;

const refusals = new RateLimitedLog(10, 10_000);

/** Tools such as busctl take any peer for a bus, and call `Hello` first. */
const BusHello = defineInterface(BusDriver.name, {
  methods: { Hello: BusDriver.methods.Hello },
  signals: {},
  properties: {},
});

interface UnregisteredLink {
  readonly link: Link;
  readonly onRegistered: () => void;
  claim?: Omit<Claimant, "address">;
}

/** Serves `Register`, and decides whether a connection may become that node. */
export class Registration {
  readonly #fleet: Fleet;
  readonly #links: Links;
  readonly #objects = new ObjectTree();
  readonly #registeredObjects = new ObjectTree();
  readonly #unregistered = new WeakMap<Link["connection"], UnregisteredLink>();

  constructor(fleet: Fleet, links: Links) {
    this.#fleet = fleet;
    this.#links = links;
    const handlers = { Register: (_: unknown, call: Call<[string], []>) => this.#register(call) };
    this.#objects.add(LINK_CONTROLLER_PATH, undefined, [
      LINK_IMPLEMENTATION,
      implement(InternalManager, handlers),
      implement(InternalController, handlers),
    ]);
    this.#registeredObjects.add(LINK_CONTROLLER_PATH, undefined, [
      LINK_IMPLEMENTATION,
      implement(InternalMetering, {
        SetMetered(_, call): void {
          links.setMetered(call.connection, ...call.args());
          call.reply([]);
        },
      }),
    ]);
    this.#objects.add(BUS_DRIVER.path, undefined, [
      implement(BusHello, { Hello: (_, call) => call.reply([":1.0"]) }),
    ]);
  }

  /** Answers an anonymous connection, whose other signals are ignored until it has registered. */
  serve(link: Link, onRegistered: () => void): void {
    const { connection } = link;
    const unregistered: UnregisteredLink = { link, onRegistered };
    this.#unregistered.set(connection, unregistered);
    connection.onSignal = (message) => {
      if (!isSignal(message, Claiming)) return;
      const [boot, wasRefused] = decodeBody(message, Claiming.args);
      unregistered.claim = { boot: boot.slice(0, MAX_BOOT_LENGTH) || undefined, wasRefused };
    };
    connection.onCall = (message) => this.#objects.dispatch(connection, message);
  }

  #register(call: Call<[string], []>): void {
    const [name] = call.args();
    const unregistered = this.#unregistered.get(call.connection) as UnregisteredLink;
    const existing = this.#admissible(unregistered.link, name).link?.connection;
    if (existing === undefined) return this.#accept(unregistered, name, call);
    // After a power cut the old link still looks alive. A rebooted kernel resets it at the ping.
    const pinging = answersWithin(existing, PING_TIMEOUT_MS).then((alive) => {
      if (!call.connection.isOpen) return;
      if (!alive) {
        existing.close(
          new Error(
            "The agent did not answer, and another connection is registering under its name",
          ),
        );
      }
      this.#accept(unregistered, name, call);
    }).catch((error) => call.fail(error));
    call.connection.pauseUntil(pinging);
  }

  #admissible(link: Link, name: string): FleetNode {
    const node = this.#fleet.get(name);
    if (node === undefined) {
      const why = "it is not in AllowedNodeNames";
      throw refuse(link, name, ErrorName.ServiceUnknown, "Unexpected node name", why);
    }
    const objection = objectionTo(link.peer, node.config);
    if (objection === undefined) return node;
    throw refuse(link, name, ErrorName.AccessDenied, "Node name not allowed", objection);
  }

  #accept(
    { link, onRegistered, claim }: UnregisteredLink,
    name: string,
    call: Call<[string], []>,
  ): void {
    const { connection, peer } = link;
    const node = this.#admissible(link, name);
    const verdict = node.contest.judge(
      { address: plainIp(describePeer(peer)), ...claim },
      node.link !== undefined,
    );
    if (verdict === "same machine" && claim?.boot !== undefined) {
      throw new DBusError(ALREADY_LINKED_ERROR, "The node is already connected");
    }
    if (verdict !== "accepted") {
      const why = node.link
        ? `a live agent at ${describePeer(node.link.peer)} has that name`
        : "the name is contested, and is kept for the other machine";
      throw refuse(link, name, ErrorName.AddressInUse, "The node is already connected", why);
    }
    onRegistered();
    this.#unregistered.delete(connection);
    connection.onCall = (message) => {
      const registersAgain = message.member === InternalController.methods.Register.name;
      if (!registersAgain) return this.#registeredObjects.dispatch(connection, message);
      const error = new DBusError(ErrorName.UnknownObject, `Unknown object '${message.path}'.`);
      connection.replyError(message, error);
    };
    node.log.info(`Registered managed node from ${describePeer(peer)} as '${name}'`, {
      BLUECHI_NODE: name,
    });
    this.#links.attach(node, link);
    call.reply([]);
  }
}

function refuse(
  { peer }: Link,
  name: string,
  error: string,
  answer: string,
  why: string,
): DBusError {
  const shown = name.slice(0, 256);
  refusals.warnOnce(
    `Refused to register '${shown}' from ${describePeer(peer)}: ${answer} (${why})`,
    {
      BLUECHI_NODE: shown,
      BLUECHI_PEER: describePeer(peer),
    },
  );
  return new DBusError(error, answer);
}
