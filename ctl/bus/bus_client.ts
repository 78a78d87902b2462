import { AddressError, systemBusAddress, userBusAddress } from "../../shared/dbus/address.ts";
import { DEFAULT_TIMEOUT_MS, type Target } from "../../shared/dbus/bus.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import { MessageBus } from "../../shared/dbus/message_bus.ts";
import { isBusName, isInterfaceName, isMemberName, isObjectPath } from "../../shared/dbus/names.ts";
import { messageOf, UserError } from "../../shared/text/errors.ts";
import { parseDuration } from "../fleet/quantities.ts";

/** The options of `bluechi bus`. */
export interface Flags {
  user?: boolean;
  address?: string;
  host?: string;
  machine?: string;
  timeout?: string;
  verbose?: boolean;
  json?: string;
  j?: boolean;
  quiet?: boolean;
  expectReply?: string;
  autoStart?: string;
  destination?: string;
  unique?: boolean;
  acquired?: boolean;
  activatable?: boolean;
  list?: boolean;
  xmlInterface?: boolean;
  full?: boolean;
  legend: boolean;
  match?: string[];
  size?: string;
}

const NAME_RULES = {
  service: [isBusName, "org.example.Name or :1.42"],
  object: [isObjectPath, "/org/example/Name"],
  interface: [isInterfaceName, "org.example.Name"],
  member: [isMemberName, "ListUnits"],
} as const;

/** Returns `name`. A bus hangs up on a malformed one. @throws {UserError} Instead. */
export function checked(kind: keyof typeof NAME_RULES, name: string): string {
  const [isValid, example] = NAME_RULES[kind];
  if (isValid(name)) return name;
  throw new UserError(`Invalid ${kind} name '${name}': expected one like ${example}`);
}

export function targetOf(service: string, object: string): Target {
  return { destination: checked("service", service), path: checked("object", object) };
}

function timeoutOf(text = "0"): number {
  const timeout = text === "infinity" ? Infinity : parseDuration(text);
  if (!Number.isNaN(timeout)) return timeout || DEFAULT_TIMEOUT_MS;
  throw new UserError(`Cannot use --timeout '${text}': expected a time such as 30 or 500ms`);
}

/** One command's connection and options. */
export class Session implements Disposable {
  /** @throws {UserError} If the options are wrong, or no bus answers. */
  static async open(flags: Flags): Promise<Session> {
    if (flags.host !== undefined || flags.machine !== undefined) {
      throw new UserError("--host and --machine are not supported: reach nodes with 'bluechi ctl'");
    }
    const timeout = timeoutOf(flags.timeout);
    const address = flags.address ?? (flags.user ? userBusAddress() : systemBusAddress());
    try {
      return new Session(await MessageBus.connect(address), address, flags, timeout);
    } catch (error) {
      if (error instanceof AddressError) throw new UserError(error.message);
      const cause = messageOf(error).replace(/ \(os error.*/s, "");
      throw new UserError(`Cannot connect to the bus at ${address}: ${cause}`);
    }
  }

  private constructor(
    readonly bus: MessageBus,
    readonly address: string,
    readonly flags: Flags,
    readonly timeout: number,
  ) {}

  /** The form of JSON that was asked for, if any. */
  get json(): "short" | "pretty" | undefined {
    const form = this.flags.j ? (Deno.stdout.isTerminal() ? "pretty" : "short") : this.flags.json;
    return form === "short" || form === "pretty" ? form : undefined;
  }

  call<In extends unknown[], Out extends unknown[]>(
    target: Target,
    method: Method<In, Out>,
    ...args: In
  ): Promise<Out> {
    return this.bus.call(target, method, args, { timeout: this.timeout });
  }

  [Symbol.dispose](): void {
    this.bus.close();
  }
}
