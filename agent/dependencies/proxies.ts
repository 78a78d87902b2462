import { InternalAgent } from "../../shared/api/internal.generated.ts";
import { ACTIVATION_FAILED_ERROR, LINK_AGENT } from "../../shared/api/names.ts";
import { SystemdManager } from "../../shared/api/systemd.generated.ts";
import type { ApiBus } from "../../shared/daemon/api_bus.ts";
import type { Connection } from "../../shared/dbus/connection/connection.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import type { Call } from "../../shared/dbus/server/call.ts";
import type { ObjectTree } from "../../shared/dbus/server/object_tree.ts";
import { log } from "../../shared/log/mod.ts";
import type { LocalSystemd } from "../systemd/local_systemd.ts";
import { MANAGER } from "../systemd/systemd.ts";
import type { Unit, UnitTableObserver } from "../systemd/unit_table.ts";
import { type Proxy, PROXY_OBJECT, type ProxyOutcomes, ProxyTarget } from "./proxy_target.ts";

const { ProxyNew, ProxyRemoved } = InternalAgent.signals;
const { KillUnit } = SystemdManager.methods;

const PROXY_UNIT = /^bluechi-proxy@([^_]+)_(.+)$/;
const MAX_PROXIES = 4096;
const SIGCONT = 18;

export type ProxyCall = Call<[service: string, node: string, unit: string], []>;

/** The part of a link to the controller that proxies use. */
interface ProxyLink {
  readonly connection: Connection;
  readonly objects: ObjectTree;
}

/** The units on other nodes that this node's services depend on. They outlive any link. */
export class Proxies implements ProxyOutcomes, UnitTableObserver {
  readonly #api: ApiBus;
  readonly #local: LocalSystemd;
  readonly #targets = new Map<string, ProxyTarget>();
  readonly #byService = new Map<string, Set<Proxy>>();
  /**
   * Proxy units that were starting when this agent began. The last agent may have let them start.
   */
  readonly #inherited = new Set<string>();
  #link: ProxyLink | undefined;
  #lastId = 0;

  constructor(api: ApiBus, local: LocalSystemd) {
    this.#api = api;
    this.#local = local;
  }

  /** Takes over the proxy units that an earlier agent left running. systemd is the only record. */
  adoptRunning(): void {
    for (const unit of this.#local.units.list()) {
      if (!PROXY_UNIT.test(unit.name)) continue;
      this.#inherited.add(unit.name);
      this.unitChanged(unit);
      if (unit.active === "activating") this.#wake(unit.name);
    }
    this.#local.units.observers.add(this);
  }

  linkChanged(link: ProxyLink | undefined): void {
    this.#link = link;
    for (const target of this.#targets.values()) this.#announce(target);
  }

  /** Answers `CreateProxy` only once the target is active or has failed. */
  create(call: ProxyCall): void {
    const [service, node, unit] = call.args();
    log.info(`CreateProxy request from ${service}`);
    if (this.#find(service, node, unit) !== undefined) {
      throw new DBusError(ErrorName.AddressInUse, "Proxy already exists");
    }
    if (Math.max(this.#targets.size, this.#byService.size) >= MAX_PROXIES) {
      throw new DBusError(ErrorName.LimitsExceeded, `A node holds at most ${MAX_PROXIES} proxies`);
    }
    call.timeout = Infinity;
    this.#inherited.delete(service);
    const proxy = this.#add(service, node, unit);
    const stopWatching = this.#api.whenGone(call.message.sender, () => this.#remove(proxy));
    proxy.waiting = { call, stopWatching };
  }

  remove(call: ProxyCall): void {
    const [service, node, unit] = call.args();
    log.info(`RemoveProxy request from ${service}`);
    const proxy = this.#find(service, node, unit);
    if (proxy !== undefined) this.#remove(proxy);
    call.reply([]);
  }

  /** Stops the proxy units when the agent stops, since nothing would follow their targets. */
  async stopAll(): Promise<void> {
    const all = [...this.#byService.values()].flatMap((proxies) => [...proxies]);
    await Promise.all(all.map((proxy) => this.lost(proxy)));
  }

  get isEmpty(): boolean {
    return this.#targets.size === 0;
  }

  reached(proxy: Proxy): void {
    log.info(`Replying to ${proxy.service} successfully`);
    proxy.waiting?.stopWatching();
    proxy.waiting?.call.reply([]);
    proxy.waiting = undefined;
  }

  async lost(proxy: Proxy): Promise<void> {
    const { service, waiting } = proxy;
    if (waiting !== undefined) {
      log.info(`Replying to ${service} with failure`);
      waiting.call.fail(new DBusError(ACTIVATION_FAILED_ERROR, "Proxy service failed to start"));
      return this.#remove(proxy);
    }
    log.info(`Proxy for ${service} stopping due to target stopped`);
    this.#remove(proxy);
    await this.#local.systemd.stopUnit(service);
  }

  unitChanged({ name, active }: Unit): void {
    if (active === "inactive" || active === "failed") {
      // A proxy unit has stopped. If the bus was down, its `RemoveProxy` never reached us.
      for (const proxy of this.#byService.get(name) ?? []) if (!proxy.waiting) this.#remove(proxy);
    }
    if (active === "activating" || !this.#inherited.delete(name) || active !== "active") return;
    const [, node, unit] = PROXY_UNIT.exec(name) as RegExpExecArray;
    if (this.#find(name, node, unit) !== undefined) return;
    log.info(`Taking over the running proxy ${name}`);
    this.#add(name, node, unit);
  }

  /** The script of a proxy unit looks for an agent only every few seconds, or on this signal. */
  #wake(service: string): void {
    this.#local.systemd.request(MANAGER, KillUnit, [service, "main", SIGCONT], () => {});
  }

  #find(service: string, node: string, unit: string): Proxy | undefined {
    return this.#targets.get(keyOf(node, unit))?.proxies.get(service);
  }

  #add(service: string, node: string, unit: string): Proxy {
    const key = keyOf(node, unit);
    const target = this.#targets.get(key) ?? new ProxyTarget(++this.#lastId, node, unit, this);
    const proxy: Proxy = { service, target, waiting: undefined };
    this.#targets.set(key, target);
    target.proxies.set(service, proxy);
    this.#byService.set(service, (this.#byService.get(service) ?? new Set()).add(proxy));
    this.#announce(target);
    return proxy;
  }

  #announce(target: ProxyTarget): void {
    this.#link?.objects.add(target.path, target, PROXY_OBJECT);
    this.#link?.connection.emit(LINK_AGENT, ProxyNew, [target.node, target.unit, target.path]);
  }

  #remove(proxy: Proxy): void {
    const { service, target, waiting } = proxy;
    waiting?.stopWatching();
    waiting?.call.fail(new DBusError(ErrorName.Failed, "Proxy service stopped"));
    const siblings = this.#byService.get(service);
    if (siblings?.delete(proxy) && siblings.size === 0) this.#byService.delete(service);
    target.proxies.delete(service);
    if (target.proxies.size > 0) return;
    this.#targets.delete(keyOf(target.node, target.unit));
    this.#link?.objects.remove(target.path);
    this.#link?.connection.emit(LINK_AGENT, ProxyRemoved, [target.node, target.unit]);
  }
}

function keyOf(node: string, unit: string): string {
  return `${node}\0${unit}`;
}
