import { Metrics as MetricsApi } from "../../shared/api/contract.generated.ts";
import { InternalAgent } from "../../shared/api/internal.generated.ts";
import { METRICS_PATH } from "../../shared/api/names.ts";
import { SystemdUnit } from "../../shared/api/systemd.generated.ts";
import type { ApiBus } from "../../shared/daemon/api_bus.ts";
import { microseconds } from "../../shared/daemon/dual_timestamp.ts";
import { decodeShallow } from "../../shared/dbus/codec/body.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import { implement } from "../../shared/dbus/server/implementation.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { FleetNode } from "../fleet/fleet_node.ts";
import type { Job } from "../jobs/job.ts";

const { EnableMetrics, DisableMetrics, GetUnitProperties } = InternalAgent.methods;
const { ActiveEnterTimestampMonotonic, InactiveExitTimestampMonotonic } = SystemdUnit.properties;
const ORIGIN = { path: METRICS_PATH };

/** Job timings, which are signalled only while a client has asked for them. */
export class Metrics {
  readonly #api: ApiBus;
  readonly #fleet: Fleet;
  #enabled = false;

  constructor(api: ApiBus, fleet: Fleet) {
    this.#api = api;
    this.#fleet = fleet;
  }

  /** @throws {DBusError} If that changes nothing. */
  setEnabled(enabled: boolean): void {
    if (enabled === this.#enabled) {
      const state = enabled ? "enabled" : "disabled";
      throw new DBusError(ErrorName.InconsistentMessage, `Metrics already ${state}`);
    }
    this.#enabled = enabled;
    if (enabled) this.#api.objects.add(METRICS_PATH, this, [implement(MetricsApi, {})]);
    else this.#api.objects.remove(METRICS_PATH);
    for (const node of this.#fleet.list()) node.post(enabled ? EnableMetrics : DisableMetrics, []);
  }

  nodeConnected(node: FleetNode): void {
    if (this.#enabled) node.post(EnableMetrics, []);
  }

  agentReported(node: FleetNode, unit: string, method: string, micros: bigint): void {
    if (!this.#enabled) return;
    this.#api.emit(ORIGIN, MetricsApi.signals.AgentJobMetrics, [node.name, unit, method, micros]);
  }

  jobEnded({ node, path, unit, type, requestedAt }: Job): void {
    if (!this.#enabled || type !== "start") return;
    const measured = microseconds(performance.now() - requestedAt);
    node.request(GetUnitProperties, [unit, SystemdUnit.name], (reply) => {
      if (reply instanceof DBusError || !this.#enabled) return;
      const [properties] = decodeShallow(reply, GetUnitProperties.out);
      const began = properties.lookUp(InactiveExitTimestampMonotonic.name);
      const active = properties.lookUp(ActiveEnterTimestampMonotonic.name);
      if (typeof began !== "bigint" || typeof active !== "bigint") return;
      // After a failed start, the unit's last activation lies before this start, and this is
      // negative.
      const startup = BigInt.asUintN(64, active > began ? active - began : 0n);
      const { StartUnitJobMetrics } = MetricsApi.signals;
      this.#api.emit(ORIGIN, StartUnitJobMetrics, [node.name, path, unit, measured, startup]);
    });
  }
}
