import { isCommandUnit } from "../../shared/api/commands.ts";
import type { Commands } from "../../shared/api/contract.generated.ts";
import { InternalCommands } from "../../shared/api/internal.generated.ts";
import { accountOf } from "../../shared/daemon/access.ts";
import type { ApiBus } from "../../shared/daemon/api_bus.ts";
import { Quota } from "../../shared/daemon/quota.ts";
import { decodeShallow } from "../../shared/dbus/codec/body.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import type { Call } from "../../shared/dbus/server/call.ts";
import type { Handlers } from "../../shared/dbus/server/implementation.ts";
import type { FleetNode } from "../fleet/fleet_node.ts";

const { StartCommand, ReadCommand, WriteCommand, ReleaseCommand, AbandonCommand } =
  InternalCommands.methods;

const MAX_COMMANDS = 65_536;

/**
 * Relays commands' calls as bytes, and tells a node when the caller of one leaves. Every call names
 * its command, so a controller that has restarted learns of it again.
 */
export class CommandCallers {
  readonly #api: ApiBus;
  /** By caller, node and unit: the function that stops watching. */
  readonly #watched = new Map<string, () => void>();
  readonly #quota = new Quota(MAX_COMMANDS, "commands");

  constructor(api: ApiBus) {
    this.#api = api;
  }

  readonly handlers: Handlers<typeof Commands, FleetNode> = {
    StartCommand: (node, call) => this.#relay(node, call, StartCommand),
    ReadCommand: (node, call) => this.#relay(node, call, ReadCommand),
    WriteCommand: (node, call) => this.#relay(node, call, WriteCommand),
    ReleaseCommand: (node, call) => this.#relay(node, call, ReleaseCommand),
  };

  #relay(node: FleetNode, call: Call, method: Method): void {
    const unit = decodeShallow(call.message, call.method.in)[0] as string;
    const key = `${call.message.sender} ${unit} ${node.name}`;
    if (method === ReleaseCommand) this.#watched.get(key)?.();
    else if (isCommandUnit(unit) && !this.#watched.has(key)) this.#watch(key, node, unit, call);
    node.request(method, call.message, (reply) => call.relay(reply));
  }

  #watch(key: string, node: FleetNode, unit: string, call: Call): void {
    const caller = this.#api.callerOf(call);
    this.#quota.take(accountOf(caller), 1);
    const forget = (): void => {
      stopWatching();
      this.#watched.delete(key);
      this.#quota.give(accountOf(caller), 1);
    };
    const stopWatching = this.#api.whenGone(caller.name, () => {
      forget();
      node.post(AbandonCommand, [unit]);
    });
    this.#watched.set(key, forget);
  }
}
