// The units that have failed, are starting, or have been restarted by systemd.
import { type HealthRecord, KEPT_EVENTS } from "../../shared/api/health.ts";
import { DualTimestamp } from "../../shared/daemon/dual_timestamp.ts";
import { decodeShallow } from "../../shared/dbus/codec/body.ts";
import type { EncodedArray } from "../../shared/dbus/codec/encoded_array.ts";
import { DBusError } from "../../shared/dbus/errors.ts";
import { Properties } from "../../shared/dbus/standard.ts";
import { type Systemd, unitObject } from "../systemd/systemd.ts";
import type { Unit, UnitTable, UnitTableObserver } from "../systemd/unit_table.ts";

const SERVICE_INTERFACE = "org.freedesktop.systemd1.Service";
const MAX_UNITS = 100;

type UnitRecord = HealthRecord<"unit">;
type End = Pick<UnitRecord, "result" | "exitCode" | "exitStatus">;

interface Restarts {
  /** The last few, by `performance.now()`. */
  times: number[];
  isWaiting?: boolean;
  /** systemd forgets it as soon as it starts the service again. */
  lastFailure?: End;
}

function endOf(properties: EncodedArray): End {
  return {
    result: String(properties.lookUp("Result") ?? ""),
    exitCode: Number(properties.lookUp("ExecMainCode")),
    exitStatus: Number(properties.lookUp("ExecMainStatus")),
  };
}

/** systemd counts restarts, but keeps no times. This takes them from signals that come in any case. */
export class AilingUnits implements UnitTableObserver {
  readonly #systemd: Systemd;
  readonly #units: UnitTable;
  readonly #restarted = new Map<string, Restarts>();
  #firstLook: Promise<unknown> | undefined;

  constructor(systemd: Systemd, units: UnitTable) {
    this.#systemd = systemd;
    this.#units = units;
    units.observers.add(this);
  }

  unitPropertiesChanged({ name, active }: Unit, interfaceName: string, values: EncodedArray): void {
    // A service passes through `failed` on its way to a restart.
    if (active !== "failed" || interfaceName !== SERVICE_INTERFACE) return;
    const end = endOf(values);
    if (end.result !== "success") this.#of(name).lastFailure = end;
  }

  unitChanged({ name, active, sub }: Unit): void {
    const isWaiting = sub.startsWith("auto-restart");
    const restarts = isWaiting ? this.#of(name) : this.#restarted.get(name);
    if (restarts === undefined) return;
    // Before systemd 254, a service passes through `inactive` after its wait too.
    if (active === "inactive" && !restarts.isWaiting) restarts.lastFailure = undefined;
    if (isWaiting && !restarts.isWaiting) {
      restarts.times = [...restarts.times, performance.now()].slice(-KEPT_EVENTS);
    }
    restarts.isWaiting = isWaiting;
  }

  unitUnloaded({ name }: Unit): void {
    this.#restarted.delete(name);
  }

  /** The worst come first. `omitted` counts the failed ones beyond the limit. @throws {DBusError} */
  async read(): Promise<{ units: UnitRecord[]; omitted: number }> {
    await (this.#firstLook ??= this.#findEarlierRestarts());
    // A device that udev has not announced stays `activating` for ever.
    const urgency = ({ name, active, sub }: Unit): number =>
      active === "failed" || (active === "activating" && sub !== "tentative")
        ? Infinity
        : this.#restarted.get(name)?.times.at(-1) ?? 0;
    const all = this.#units.list().filter((it) => urgency(it) > 0 || this.#restarted.has(it.name))
      .sort((a, b) => urgency(b) - urgency(a) || 0);
    return {
      units: await Promise.all(all.slice(0, MAX_UNITS).map(({ name }) => this.#describe(name))),
      omitted: all.slice(MAX_UNITS).filter(({ active }) => active === "failed").length,
    };
  }

  #of(name: string): Restarts {
    const restarts = this.#restarted.get(name) ?? { times: [] };
    this.#restarted.set(name, restarts);
    return restarts;
  }

  /** For the counts of the services that were restarted before this agent began. */
  #findEarlierRestarts(): Promise<unknown> {
    const services = this.#units.list().filter(({ name, active }) =>
      name.endsWith(".service") && active === "active"
    );
    return Promise.allSettled(
      services.map(({ name }) =>
        this.#systemd.ask(unitObject(name), Properties.methods.Get, [
          SERVICE_INTERFACE,
          "NRestarts",
        ], ([{ value }]) => value && this.#of(name))
      ),
    );
  }

  #describe(name: string): Promise<UnitRecord> {
    const { GetAll } = Properties.methods;
    return new Promise((resolve, reject) => {
      this.#systemd.request(unitObject(name), GetAll, [""], (reply) => {
        if (!(reply instanceof DBusError)) {
          return resolve(this.#toRecord(name, decodeShallow(reply, GetAll.out)[0]));
        }
        // systemd cannot tell all of a unit whose description is not UTF-8.
        const { active, sub = "" } = this.#units.get(name) ?? {};
        if (active === undefined) return reject(reply);
        const unknown = { age: 0, type: "", timer: "", result: "", exitCode: 0, exitStatus: 0 };
        resolve({ name, active, sub, ...unknown, restarts: 0, restartAges: "" });
      });
    });
  }

  #toRecord(name: string, properties: EncodedArray): UnitRecord {
    const text = (key: string): string => String(properties.lookUp(key) ?? "");
    const [active, sub, restarts] = [
      text("ActiveState"),
      text("SubState"),
      Number(text("NRestarts")),
    ];
    const { times = [], isWaiting = false, lastFailure } = this.#restarted.get(name) ?? {};
    // A start by hand sets systemd's count back, and so ends a loop.
    const count = restarts + Number(isWaiting);
    if (count === 0 && active === "active") this.#restarted.delete(name);
    const ages = times.slice(times.length - Math.min(count, times.length))
      .map((time) => ((performance.now() - time) / 1000).toFixed(1));
    const changed = Number(text("StateChangeTimestampMonotonic"));
    return {
      name,
      active,
      sub,
      age: changed && Math.floor((Number(DualTimestamp.now().monotonic) - changed) / 1e6),
      type: text("Type"),
      timer: text("TriggeredBy").split(",").find((it) => it.endsWith(".timer")) ?? "",
      ...(active !== "failed" && lastFailure) || endOf(properties),
      restarts,
      restartAges: ages.join(),
    };
  }
}
