import { isCommandUnit } from "../../shared/api/commands.ts";
import type { Commands } from "../../shared/api/contract.generated.ts";
import { InternalCommands } from "../../shared/api/internal.generated.ts";
import { accountOf } from "../../shared/daemon/access.ts";
import type { ApiBus } from "../../shared/daemon/api_bus.ts";
import { auditSessionEnd } from "../../shared/daemon/audit.ts";
import { Quota } from "../../shared/daemon/quota.ts";
import { decodeBody, decodeShallow } from "../../shared/dbus/codec/body.ts";
import { DBusError, ErrorName, hasErrorName } from "../../shared/dbus/errors.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import type { Call } from "../../shared/dbus/server/call.ts";
import type { Handlers } from "../../shared/dbus/server/implementation.ts";
import { isSessionArgv } from "../../shared/helper/invocation.ts";
import type { FleetNode } from "../fleet/fleet_node.ts";

const {
  StartCommand,
  ReadCommand,
  ReadCommandAhead,
  WriteCommand,
  ReleaseCommand,
  AbandonCommand,
  DescribeSession,
} = InternalCommands.methods;

const MAX_COMMANDS = 65_536;
const MAX_DESCRIPTION_BYTES = 16 * 1024;

interface SessionStart {
  readonly argv: readonly string[];
  /** By `performance.now()`. */
  readonly began: number;
  /** This controller has not seen the start, and has only the node's word. */
  readonly isReported?: boolean;
}

/** A command that a caller holds. */
interface Watch {
  /** Stops watching. */
  forget(): void;
  /** Set for a shell and its kin, whose end is audited. */
  session?: SessionStart;
  /** A start that has failed. If the caller goes on, only its answer was lost. */
  unconfirmed?: SessionStart;
  /** This controller has not seen it start, and the node has not yet said what it is. */
  isUnknown: boolean;
}

/**
 * Relays commands' calls as bytes, and tells a node when the caller of one leaves. Every call names
 * its command, so a controller that has restarted learns of it again.
 */
export class CommandCallers {
  readonly #api: ApiBus;
  /** By caller, node and unit. */
  readonly #watched = new Map<string, Watch>();
  readonly #quota = new Quota(MAX_COMMANDS, "commands");

  constructor(api: ApiBus) {
    this.#api = api;
  }

  readonly handlers: Handlers<typeof Commands, FleetNode> = {
    StartCommand: (node, call) => this.#relay(node, call, StartCommand),
    ReadCommand: (node, call) => this.#relay(node, call, ReadCommand),
    ReadCommandAhead: (node, call) => this.#relay(node, call, ReadCommandAhead),
    WriteCommand: (node, call) => this.#relay(node, call, WriteCommand),
    ReleaseCommand: (node, call) => this.#relay(node, call, ReleaseCommand),
  };

  #relay(node: FleetNode, call: Call, method: Method): void {
    const unit = decodeShallow(call.message, call.method.in)[0] as string;
    const key = `${call.message.sender} ${unit} ${node.name}`;
    let watch = this.#watched.get(key);
    if (method === ReleaseCommand) watch?.forget();
    else if (isCommandUnit(unit)) {
      watch ??= this.#watch(key, node, unit, call);
      if (method === StartCommand) return this.#start(watch, node, call);
      watch.session ??= watch.unconfirmed;
      if (watch.isUnknown) this.#identify(watch, node, unit);
    }
    node.request(method, call.message, (reply) => call.relay(reply));
  }

  #start(watch: Watch, node: FleetNode, call: Call): void {
    const argv = call.args()[1] as string[];
    const session = isSessionArgv(argv) ? { argv, began: performance.now() } : undefined;
    const earlier = watch.session;
    watch.session ??= session;
    watch.isUnknown = false;
    node.request(StartCommand, call.message, (reply) => {
      if (reply instanceof DBusError) [watch.session, watch.unconfirmed] = [earlier, session];
      call.relay(reply);
    });
  }

  #identify(watch: Watch, node: FleetNode, unit: string): void {
    watch.isUnknown = false;
    node.request(DescribeSession, [unit], (reply) => {
      if (reply instanceof DBusError) {
        return void (watch.isUnknown = !hasErrorName(reply, ErrorName.NotSupported));
      }
      if (reply.bytes.length > MAX_DESCRIPTION_BYTES) return;
      const [argv, age] = decodeBody(reply, DescribeSession.out);
      const began = performance.now() - Number(age) / 1000;
      if (isSessionArgv(argv)) watch.session = { argv, began, isReported: true };
    });
  }

  #watch(key: string, node: FleetNode, unit: string, call: Call): Watch {
    const caller = this.#api.callerOf(call);
    this.#quota.take(accountOf(caller), 1);
    const forget = (): void => {
      stopWatching();
      this.#watched.delete(key);
      this.#quota.give(accountOf(caller), 1);
      if (watch.session === undefined) return;
      const { argv, began, isReported = false } = watch.session;
      auditSessionEnd(
        caller,
        { node: node.name, unit },
        argv,
        performance.now() - began,
        isReported,
      );
    };
    const stopWatching = this.#api.whenGone(caller.name, () => {
      forget();
      node.post(AbandonCommand, [unit]);
    });
    const watch: Watch = { forget, isUnknown: true };
    this.#watched.set(key, watch);
    return watch;
  }
}
