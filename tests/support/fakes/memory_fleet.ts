// The controller's real state and links, with no bus, socket or systemd. The test plays each agent,
// and reads what the controller sent to agents and to clients as lines of text.
import { setImmediate } from "node:timers/promises";
import type { FleetNode } from "../../../controller/fleet/fleet_node.ts";
import { Links } from "../../../controller/link/links.ts";
import { createServices } from "../../../controller/services.ts";
import { InternalAgent } from "../../../shared/api/internal.generated.ts";
import { CONTROLLER_NAME, LINK_AGENT_PATH } from "../../../shared/api/names.ts";
import { ApiBus } from "../../../shared/daemon/api_bus.ts";
import { decodeBody } from "../../../shared/dbus/codec/body.ts";
import { MessageFlag } from "../../../shared/dbus/codec/message.ts";
import { Connection } from "../../../shared/dbus/connection/connection.ts";
import { FakeClock } from "./fake_clock.ts";
import { MemoryWire } from "./memory_wire.ts";

/** What an agent replies, unless the reply is empty. */
const REPLIES = {
  GetUnitProperty: ["v", [{ signature: "s", value: "-.slice" }]],
  ListUnits: [InternalAgent.methods.ListUnits.out.signature, [[]]],
};

class RecordingBus extends ApiBus {
  readonly signals: string[] = [];
  readonly departures = new Map<string, () => void>();

  override emit(_origin, { name }, args): void {
    this.signals.push([name, ...args].join(" "));
  }

  override whenGone(name: string, onGone: () => void): () => void {
    this.departures.set(name, onGone);
    return () => this.departures.delete(name);
  }
}

export class PlayedAgent {
  /** While this is an array, replies wait in it. */
  heldReplies: (() => void)[] | undefined;
  readonly #calls: string[] = [];

  constructor(readonly connection: Connection, readonly settle: () => Promise<void>) {
    connection.onCall = (message) => {
      const call = message.copy();
      this.#calls.push([call.member, ...decodeBody(call)].join(" "));
      if (call.flags & MessageFlag.NoReplyExpected) return;
      const reply = () => connection.reply(call, ...REPLIES[call.member] ?? ["", []]);
      this.heldReplies ? this.heldReplies.push(reply) : reply();
    };
  }

  /** The calls since it was last asked, whose names match. */
  takeCalls(names = /./): string[] {
    return this.#calls.splice(0).filter((call) => names.test(call));
  }

  emit(signal: keyof typeof InternalAgent.signals, ...args: unknown[]): Promise<void> {
    this.connection.emit({ path: LINK_AGENT_PATH }, InternalAgent.signals[signal], args);
    return this.settle();
  }

  releaseReplies(): Promise<void> {
    for (const reply of this.heldReplies ?? []) reply();
    this.heldReplies = undefined;
    return this.settle();
  }

  disconnect(): Promise<void> {
    this.connection.close();
    return this.settle();
  }
}

/** Each node may depend on every other. Time stands still, but for `clock.advance`. */
export class MemoryFleet implements Disposable {
  readonly clock = new FakeClock();
  readonly bus = new RecordingBus(CONTROLLER_NAME, false);
  readonly services = createServices(this.bus);
  readonly #links = new Links(this.services, { heartbeatInterval: 0, nodeHeartbeatThreshold: 0 });
  readonly #wire = new MemoryWire();

  constructor(...names: string[]) {
    this.services.fleet.configure(
      names.map((name) => ({ name, allowDependenciesOn: new Set(names) })),
    );
  }

  node(name: string): FleetNode {
    return this.services.fleet.get(name)!;
  }

  async connect(name: string): Promise<PlayedAgent> {
    const [near, far] = this.#wire.pair().map((end) => new Connection(end));
    const agent = new PlayedAgent(far, () => this.settle());
    this.#links.attach(this.node(name), { connection: near, peer: { ip: "" } });
    await this.settle();
    return agent;
  }

  /** The signals on the bus since it was last asked, whose names match. */
  takeSignals(names: RegExp): string[] {
    return this.bus.signals.splice(0).filter((signal) => names.test(signal));
  }

  /** Returns once a whole turn of the event loop has passed with nothing sent. */
  async settle(): Promise<void> {
    for (let turns = 0, before; before !== this.#wire.writes; turns++) {
      if (turns > 100) throw new Error("The links do not fall silent");
      before = this.#wire.writes;
      await setImmediate();
      await setImmediate();
    }
  }

  [Symbol.dispose](): void {
    this.#links.closeAll();
    this.clock[Symbol.dispose]();
  }
}
