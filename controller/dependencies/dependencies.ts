import { InternalAgent, InternalProxy } from "../../shared/api/internal.generated.ts";
import { CONTROLLER_NAME } from "../../shared/api/names.ts";
import { SystemdUnit } from "../../shared/api/systemd.generated.ts";
import { setTimer, type Timer } from "../../shared/async/timers.ts";
import type { Payload } from "../../shared/dbus/codec/body.ts";
import { ProtocolError } from "../../shared/dbus/errors.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import { MAX_UNIT_NAME_LENGTH } from "../../shared/link/limits.ts";
import { log } from "../../shared/log/mod.ts";
import { RateLimitedLog } from "../../shared/log/rate_limit.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { FleetNode } from "../fleet/fleet_node.ts";
import {
  catchUp,
  stateAfter,
  type UnitEvent,
  type UnitObserver,
  type UnitState,
} from "../fleet/unit_event.ts";
import { type DependencyTarget, findTarget } from "./dependency_target.ts";
import { NeededUnits } from "./needed_units.ts";

const { TargetNew, TargetRemoved, TargetStateChanged } = InternalProxy.methods;

const MAX_PER_NODE = 4096;
const refusals = new RateLimitedLog(20, 10_000);

function tellProxy<In extends unknown[]>(
  holder: FleetNode,
  path: string,
  method: Method<In>,
  args: NoInfer<Payload<In>>,
): void {
  holder.link?.connection.post({ destination: CONTROLLER_NAME, path }, method, args);
}

/** One node's need for a unit on another. It passes the unit's events to the proxy that asked. */
class Dependency implements UnitObserver {
  readonly holder: FleetNode;
  readonly target: DependencyTarget;
  /** Undefined while the holder is offline, since the path belongs to one link. */
  proxyPath: string | undefined;
  expiry: Timer | undefined;
  #heldBack: { state?: UnitState } | undefined;

  constructor(holder: FleetNode, target: DependencyTarget, proxyPath: string) {
    this.holder = holder;
    this.target = target;
    this.proxyPath = proxyPath;
  }

  /**
   * Holds back the target's events for one round trip to its systemd, and then sends only the state
   * that they led to. An event from before this request, such as `inactive` after the last holder
   * let go, could otherwise arrive now, and the new proxy would take it for a failed start.
   */
  holdBackEarlierEvents(): void {
    const early: { state?: UnitState } = this.#heldBack = {};
    const { GetUnitProperty } = InternalAgent.methods;
    this.target.node.request(GetUnitProperty, ["-.slice", SystemdUnit.name, "Id"], () => {
      this.#heldBack = undefined;
      for (const event of catchUp(undefined, early.state)) this.tell(event);
    });
  }

  onUnitEvent(_node: string, _unit: string, event: UnitEvent): void {
    if (this.#heldBack === undefined) this.tell(event);
    else this.#heldBack.state = stateAfter(event, this.#heldBack.state);
  }

  tell(event: UnitEvent): void {
    const { holder, proxyPath: path } = this;
    if (path === undefined || event.kind === "properties") return;
    if (event.kind === "state") {
      tellProxy(holder, path, TargetStateChanged, [event.active, event.sub, event.reason]);
    } else {
      tellProxy(holder, path, event.kind === "new" ? TargetNew : TargetRemoved, [event.reason]);
    }
  }
}

/** The cross-node dependencies now held. */
export class Dependencies {
  /** How long a dependency outlives its holder's link, so that a short outage stops no service. */
  holdTime = 0;
  readonly #fleet: Fleet;
  readonly #onChange: () => void;
  readonly #needed = new NeededUnits();
  /** By holder, then by the node and unit as the holder named them. */
  readonly #held = new Map<FleetNode, Map<string, Dependency>>();

  constructor(fleet: Fleet, onChange: () => void) {
    this.#fleet = fleet;
    this.#onChange = onChange;
  }

  list(): Dependency[] {
    return [...this.#held.values()].flatMap((held) => [...held.values()]);
  }

  add(holder: FleetNode, nodeName: string, unitName: string, proxyPath: string): void {
    if (proxyPath.length > MAX_UNIT_NAME_LENGTH) {
      throw new ProtocolError("A proxy's path is too long");
    }
    const key = keyOf(nodeName, unitName);
    const held = this.#held.get(holder) ?? new Map<string, Dependency>();
    const previous = held.get(key);
    const target = previous !== undefined || held.size < MAX_PER_NODE
      ? findTarget(this.#fleet, holder, nodeName, unitName)
      : {
        answer: `A node may hold at most ${MAX_PER_NODE} proxies`,
        explanation: `Node '${holder.name}' asked for more than ${MAX_PER_NODE} proxies`,
      };
    if ("answer" in target) {
      refusals.warn(target.explanation);
      this.#release(holder, key);
      return tellProxy(holder, proxyPath, InternalProxy.methods.Error, [target.answer]);
    }
    const { node, unit } = target;
    holder.log.info(
      `Node '${holder.name}' registered new proxy for unit '${unit}' on node '${node.name}'`,
    );
    // The new one is counted before the old one goes, or the target would stop in between.
    const dependency = new Dependency(holder, target, proxyPath);
    dependency.holdBackEarlierEvents();
    node.watches.add(unit, dependency);
    this.#needed.add(node, unit);
    this.#release(holder, key);
    this.#held.set(holder, held.set(key, dependency));
    this.#onChange();
  }

  remove(holder: FleetNode, nodeName: string, unitName: string): void {
    const target = this.#release(holder, keyOf(nodeName, unitName), this.holdTime)?.target;
    if (target === undefined) return log.debug(`Node '${holder.name}' removed an unknown proxy`);
    const what = `unit '${target.unit}' on node '${target.node.name}'`;
    holder.log.info(`Node '${holder.name}' unregistered proxy for ${what}`);
  }

  nodeConnected(node: FleetNode): void {
    this.#needed.nodeConnected(node);
  }

  /**
   * The node's dependencies last for the hold time, or until it returns and sends `ProxyNew` again.
   */
  nodeDisconnected(holder: FleetNode): void {
    for (const [key, dependency] of this.#held.get(holder) ?? []) {
      dependency.proxyPath = undefined;
      if (this.holdTime <= 0) this.#release(holder, key);
      else dependency.expiry ??= setTimer(() => this.#release(holder, key), this.holdTime);
      this.#onChange();
    }
  }

  /** Ends the dependencies that the configuration no longer allows. */
  enforceConfig(): void {
    const isConfigured = (node: FleetNode): boolean => this.#fleet.get(node.name) === node;
    for (const [holder, held] of this.#held) {
      for (const [key, dependency] of held) {
        const { node, unit } = dependency.target;
        const isAllowed = holder.config.allowDependenciesOn.has(node.name);
        if (isAllowed && isConfigured(holder) && isConfigured(node)) continue;
        log.warn(`Node '${holder.name}' may no longer depend on '${unit}' on node '${node.name}'`);
        // Not as an `Error`: the agent of BlueChi 1.2.2 aborts on one for a proxy that is ready.
        const gone = { kind: "state", active: "inactive", sub: "dead", reason: "real" } as const;
        dependency.tell(gone);
        this.#release(holder, key);
      }
    }
  }

  #release(holder: FleetNode, key: string, remindForMs = 0): Dependency | undefined {
    const held = this.#held.get(holder);
    const dependency = held?.get(key);
    if (held === undefined || dependency === undefined) return undefined;
    held.delete(key);
    if (held.size === 0) this.#held.delete(holder);
    dependency.expiry?.cancel();
    dependency.proxyPath = undefined;
    const { node, unit } = dependency.target;
    this.#needed.remove(node, unit, remindForMs);
    node.watches.remove(unit, dependency);
    this.#onChange();
    return dependency;
  }
}

function keyOf(nodeName: string, unitName: string): string {
  return `${nodeName}\0${unitName}`;
}
