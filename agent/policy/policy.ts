import type { AgentConfig } from "../../shared/config/mod.ts";
import { decodeBody } from "../../shared/dbus/codec/body.ts";
import type { Message } from "../../shared/dbus/codec/message.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import { Properties } from "../../shared/dbus/standard.ts";
import { RateLimitedLog } from "../../shared/log/rate_limit.ts";
import {
  disturbedUnits,
  type RelatedUnit,
  type Transition,
  type UnitCause,
} from "../../shared/systemd/relations.ts";
import { excerpt } from "../../shared/text/excerpt.ts";
import { globMatcher } from "../../shared/text/glob.ts";
import type { LocalSystemd } from "../systemd/local_systemd.ts";
import { unitObject } from "../systemd/systemd.ts";
import { type Effect, EFFECTS, METHODS } from "./rules.ts";

const refusals = new RateLimitedLog(20, 10_000);

type Verdict = DBusError | undefined;

function refuse(action: string, why: string): DBusError {
  const text = `The node refuses ${action}: ${why}`;
  refusals.warn(text);
  return new DBusError(ErrorName.AccessDenied, text);
}

/** What this node lets its controller do. */
export class Policy {
  readonly #local: LocalSystemd;
  #allowsCommands = true;
  #isManaged: ((unit: string) => boolean) | undefined;

  constructor(local: LocalSystemd) {
    this.#local = local;
  }

  configure({ remoteCommands, managedUnits }: AgentConfig): void {
    const matchers = managedUnits?.map((glob) => globMatcher(glob, { classes: true }));
    this.#allowsCommands = remoteCommands;
    this.#isManaged = matchers && ((unit) => matchers.some((matches) => matches(unit)));
  }

  /** Why a call is refused, if it is. It is a promise where systemd has to be asked first. */
  judge(message: Message): Verdict | Promise<Verdict> {
    const isManaged = this.#isManaged;
    if (this.#allowsCommands && isManaged === undefined) return undefined;
    // The dispatcher refuses a call of the wrong signature, and the others are no agent's methods.
    const name = message.member as keyof typeof METHODS;
    if (!Object.hasOwn(METHODS, name) || message.signature !== METHODS[name].in.signature) {
      return undefined;
    }
    const effect = (EFFECTS[name] as (...args: unknown[]) => Effect)(...decodeBody(message));
    const { runsOrWrites, reachesAnyUnit, units = [], files = [], events = [] } = effect;
    if (runsOrWrites && !this.#allowsCommands) {
      return refuse(name, "its agent has RemoteCommands=no");
    }
    if (isManaged === undefined) return undefined;
    if (reachesAnyUnit) return refuse(name, "that could reach units outside its ManagedUnits");
    const names = [...new Set([...units, ...files])];
    if (names.length === 0) return undefined;

    return this.#reach(names, events).then((reached) => {
      const stranger = [...reached, ...files].find((unit) => !isManaged(unit));
      if (stranger === undefined) return undefined;
      const how = names.includes(stranger) ? "" : ", which that would change,";
      return refuse(name, `${excerpt(stranger, 255)}${how} is not among its ManagedUnits`);
    }, (error: DBusError) => error);
  }

  /** These units under their own names, and the running ones that the events would disturb. */
  async #reach(names: readonly string[], events: readonly Transition[]): Promise<string[]> {
    const describe = (units: readonly string[]): Promise<RelatedUnit[]> =>
      Promise.all(units.map((unit) => this.#describe(unit)));
    const named = (await describe(names)).map(({ id }) => id);
    if (!named.every((unit) => this.#isManaged?.(unit))) return named;
    const causes = names.flatMap((unit) => events.map((event): UnitCause => [unit, event]));
    return [...named, ...await disturbedUnits(causes, describe)];
  }

  #describe(unit: string): Promise<RelatedUnit> {
    // A template is no unit, so one of its instances is asked.
    const instance = unit.replace(/^([^@]+@)(\.\w+)$/, "$1any$2");
    const { GetAll } = Properties.methods;
    // The empty name stands for all interfaces. `Restart=` is on that of services.
    return this.#local.systemd.ask(unitObject(instance), GetAll, [""], ([all]) => {
      const text = (name: string): string => String(all.get(name)?.value ?? "no");
      return {
        id: instance === unit ? text("Id") : text("Id").replace("@any.", "@."),
        isRunning: !["inactive", "failed"].includes(text("ActiveState")),
        stopsWhenUnneeded: text("StopWhenUnneeded") === "true",
        hasDefaultDependencies: text("DefaultDependencies") === "true",
        restartsItself: text("Restart") !== "no",
        related: (name) => all.get(name)?.value as string[] ?? [],
      };
    });
  }
}
