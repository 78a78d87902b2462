import { SystemdUnit } from "../../shared/api/systemd.generated.ts";
import type { AgentConfig } from "../../shared/config/mod.ts";
import { decodeBody } from "../../shared/dbus/codec/body.ts";
import type { Message } from "../../shared/dbus/codec/message.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import { Properties } from "../../shared/dbus/standard.ts";
import { RateLimitedLog } from "../../shared/log/rate_limit.ts";
import { excerpt } from "../../shared/text/excerpt.ts";
import { globMatcher } from "../../shared/text/glob.ts";
import type { LocalSystemd } from "../systemd/local_systemd.ts";
import { unitObject } from "../systemd/systemd.ts";
import { ALONG_A_STOP, type Effect, EFFECTS, METHODS } from "./rules.ts";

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
    const { runsOrWrites, reachesAnyUnit, units = [], files = [], along = [] } = effect;
    if (runsOrWrites && !this.#allowsCommands) {
      return refuse(name, "its agent has RemoteCommands=no");
    }
    if (isManaged === undefined) return undefined;
    if (reachesAnyUnit) return refuse(name, "that could reach units outside its ManagedUnits");
    const names = [...new Set([...units, ...files])];
    if (names.length === 0) return undefined;

    return this.#reach(names, along).then((reached) => {
      const stranger = [...reached, ...files].find((unit) => !isManaged(unit));
      if (stranger === undefined) return undefined;
      const how = names.includes(stranger) ? "" : ", which that would change,";
      return refuse(name, `${excerpt(stranger, 255)}${how} is not among its ManagedUnits`);
    }, (error: DBusError) => error);
  }

  /** These units under their own names, and the running ones that a change to them reaches. */
  async #reach(names: readonly string[], along: readonly string[]): Promise<string[]> {
    const [reached, seen] = [[] as string[], new Set(names)];
    // A set's iterator also visits what is added on the way.
    for (const name of seen) {
      const dependencies = names.includes(name) || along.length === 0 ? along : ALONG_A_STOP;
      const [id, others] = await this.#describe(name, dependencies);
      reached.push(id);
      if (!this.#isManaged?.(id)) break;
      for (const other of others) if (this.#isAffected(other)) seen.add(other);
    }
    return reached;
  }

  #isAffected(unit: string): boolean {
    const { active = "inactive" } = this.#local.units.get(unit) ?? {};
    // That unit only stands for another node's need.
    return active !== "inactive" && active !== "failed" && !unit.startsWith("bluechi-dep@");
  }

  /** A unit's own name, which an alias is not, and the units in some of its dependencies. */
  #describe(unit: string, dependencies: readonly string[]): Promise<[string, string[]]> {
    // A template is no unit, so one of its instances is asked.
    const instance = unit.replace(/^([^@]+@)(\.\w+)$/, "$1any$2");
    const { GetAll } = Properties.methods;
    return this.#local.systemd.ask(unitObject(instance), GetAll, [SystemdUnit.name], ([all]) => {
      const id = String(all.get("Id")?.value);
      const others = dependencies.flatMap((name) => all.get(name)?.value as string[] ?? []);
      return [instance === unit ? id : id.replace("@any.", "@."), others];
    });
  }
}
