import { SystemdUnit } from "../../shared/api/systemd.generated.ts";
import type { AgentConfig } from "../../shared/config/mod.ts";
import { decodeBody } from "../../shared/dbus/codec/body.ts";
import type { Message } from "../../shared/dbus/codec/message.ts";
import { DBusError, ErrorName, hasErrorName } from "../../shared/dbus/errors.ts";
import { Properties } from "../../shared/dbus/standard.ts";
import { RateLimitedLog } from "../../shared/log/rate_limit.ts";
import { excerpt } from "../../shared/text/excerpt.ts";
import { globMatcher } from "../../shared/text/glob.ts";
import { type Systemd, unitObject } from "../systemd/systemd.ts";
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
  readonly #systemd: Systemd;
  #allowsCommands = true;
  #isManaged: ((unit: string) => boolean) | undefined;

  constructor(systemd: Systemd) {
    this.#systemd = systemd;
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
    const { runsOrWrites, reachesAnyUnit, units = [], files = [] } = effect;
    if (runsOrWrites && !this.#allowsCommands) {
      return refuse(name, "its agent has RemoteCommands=no");
    }
    if (isManaged === undefined) return undefined;
    if (reachesAnyUnit) return refuse(name, "that could reach units outside its ManagedUnits");
    const names = [...new Set([...units, ...files])];
    if (names.length === 0) return undefined;

    return Promise.all(names.map((unit) => this.#ownName(unit))).then((ownNames) => {
      const stranger = [...ownNames, ...files].find((unit) => !isManaged(unit));
      if (stranger === undefined) return undefined;
      return refuse(name, `${excerpt(stranger, 255)} is not among its ManagedUnits`);
    }, (error: DBusError) => error);
  }

  /** An alias must not lend its name to a unit that is not managed. */
  #ownName(unit: string): Promise<string> {
    const args: [string, string] = [SystemdUnit.name, "Id"];
    return this.#systemd.ask(
      unitObject(unit),
      Properties.methods.Get,
      args,
      ([id]) => `${id.value}`,
    )
      .catch((error) => {
        // A template is no unit, so it cannot be asked.
        if (hasErrorName(error, ErrorName.InvalidArgs) && /^[^@]+@\.\w+$/.test(unit)) return unit;
        throw error;
      });
  }
}
