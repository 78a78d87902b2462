import type { UnitRow } from "../../../shared/api/client/records.ts";
import { InternalAgent } from "../../../shared/api/internal.generated.ts";
import { limiter } from "../../../shared/async/limiter.ts";
import { Peer } from "../../../shared/dbus/standard.ts";
import { type Fleet, startFleet } from "../cluster/mod.ts";
import { behaviour, SimulatedAgent, simulatedUnit } from "../fakes/simulated_agent.ts";

export const NODES = 1000;
export const UNITS = 300;

/** Each agent's failed units. The others are active. */
const failures = new WeakMap<SimulatedAgent, Set<number>>();

function listUnits(agent: SimulatedAgent) {
  return Array.from({ length: UNITS }, (_, unit): UnitRow => {
    const [active, sub] = stateOf(failures.get(agent)?.has(unit));
    const [name, description] = [simulatedUnit(unit), `Simulated unit ${unit}`];
    const path = `/org/freedesktop/systemd1/unit/unit_2d${unit}_2eservice`;
    return [name, description, "loaded", active, sub, "", path, 0, "", "/"];
  });
}

function stateOf(failed = false) {
  return failed ? ["failed", "failed"] as const : ["active", "running"] as const;
}

/** A real controller and bus, with a thousand simulated agents, sim-000 to sim-999. */
export class Crowd implements AsyncDisposable {
  private constructor(readonly fleet: Fleet, readonly agents: SimulatedAgent[]) {}

  /** The first `hung` agents never answer a listing. */
  static async gather(hung = 0) {
    const names = Array.from({ length: NODES }, (_, index) => `sim-${`${index}`.padStart(3, "0")}`);
    const sections = names.map((name) => `[node ${name}]\nAllowed=true`);
    const fleet = await startFleet([], { controllerConfig: sections.join("\n") });
    const socket = `/proc/${fleet.main.initPid}/root/run/bluechi/bluechi.sock`;
    await fleet.waitFor("the controller's socket", () => Deno.stat(socket));
    const healthy = behaviour({ ListUnits: (agent, call) => call.reply([listUnits(agent)]) });
    const silent = behaviour({ ListUnits: () => {} });
    const limit = limiter(50);
    const agents = await Promise.all(names.map((name, index) => {
      const answers = index < hung ? silent : healthy;
      return limit(() => SimulatedAgent.connect(`unix:path=${socket}`, name, answers));
    }));
    return new Crowd(fleet, agents);
  }

  setFailed(node: number, unit: number, failed = true) {
    const agent = this.agents[node];
    const units = failures.get(agent) ?? new Set();
    units[failed ? "add" : "delete"](unit);
    failures.set(agent, units);
    const { UnitStateChanged } = InternalAgent.signals;
    agent.emit(UnitStateChanged, [simulatedUnit(unit), ...stateOf(failed), "real"]);
  }

  /** Makes a unit on every node fail and recover. Resolves when the controller has passed it on. */
  async flap(unit: number) {
    for (let node = 0; node < NODES; node++) {
      this.setFailed(node, unit);
      this.setFailed(node, unit, false);
    }
    await this.agents[NODES - 1].connection.call({ path: "/" }, Peer.methods.Ping, []);
  }

  async [Symbol.asyncDispose]() {
    for (const agent of this.agents) agent[Symbol.dispose]();
    await this.fleet[Symbol.asyncDispose]();
  }
}
