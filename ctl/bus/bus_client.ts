import { addressesOf } from "../../shared/api/client/connect_error.ts";
import { connectWithOwnStack } from "../../shared/api/client/own_stack.ts";
import { DEFAULT_TIMEOUT_MS, type Target } from "../../shared/dbus/bus.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import type { MessageBus } from "../../shared/dbus/message_bus.ts";
import { isBusName, isInterfaceName, isMemberName, isObjectPath } from "../../shared/dbus/names.ts";
import { UserError } from "../../shared/text/errors.ts";
import { parseDuration } from "../../shared/text/time.ts";
import { busOf } from "../cli/connect.ts";
import type { Options } from "../cli/options.ts";

const NAME_RULES = {
  service: [isBusName, "org.example.Name or :1.42"],
  object: [isObjectPath, "/org/example/Name"],
  interface: [isInterfaceName, "org.example.Name"],
  member: [isMemberName, "ListUnits"],
} as const;

/** Returns `name`. @throws {UserError} If it is malformed, since the bus would disconnect us. */
export function checked(kind: keyof typeof NAME_RULES, name: string): string {
  const [isValid, example] = NAME_RULES[kind];
  if (isValid(name)) return name;
  throw new UserError(`Invalid ${kind} name '${name}': expected one like ${example}`);
}

export function targetOf(service: string, object: string): Target {
  return { destination: checked("service", service), path: checked("object", object) };
}

function timeoutOf(text = "0"): number {
  const timeout = parseDuration(text);
  if (!Number.isNaN(timeout)) return timeout || DEFAULT_TIMEOUT_MS;
  throw new UserError(`Cannot use --timeout '${text}': expected a time such as 30 or 500ms`);
}

/** One command's connection and options. */
export class BusClient implements Disposable {
  /** @throws {UserError | ConnectError} If the options are wrong, or no bus answers. */
  static async open(options: Options): Promise<BusClient> {
    if (options.has("host") || options.has("machine")) {
      throw new UserError("--host and --machine are not supported: reach nodes with 'bluechi ctl'");
    }
    const timeout = timeoutOf(options.get("timeout"));
    const chosen = options.get("address") ?? busOf(options);
    const bus = await connectWithOwnStack(chosen);
    return new BusClient(bus, addressesOf(chosen, Deno.env), options, timeout);
  }

  private constructor(
    readonly bus: MessageBus,
    readonly address: string,
    readonly options: Options,
    readonly timeout: number,
  ) {}

  /** The form of JSON that was asked for, if any. */
  get json(): "short" | "pretty" | undefined {
    const form = this.options.has("j")
      ? (Deno.stdout.isTerminal() ? "pretty" : "short")
      : this.options.get("json");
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
