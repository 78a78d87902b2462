import type { Bus, CallOptions, SignalOrigin, Target } from "../../dbus/bus.ts";
import { DBusError, ErrorName } from "../../dbus/errors.ts";
import type { ArgsOf, InOf, Interface, OutOf, Property, ValueOf } from "../../dbus/interface.ts";
import { Properties } from "../../dbus/standard.ts";

/** Nothing for no results, the value for one, and a tuple for more. */
export type Results<Out> = Out extends [] ? void : Out extends [infer Only] ? Only : Out;

/** One function per method. Each takes {@linkcode CallOptions} after the method's arguments. */
export type Methods<I extends Interface> = {
  readonly [Name in keyof I["methods"]]: (
    ...args: [...InOf<I["methods"][Name]>, options?: CallOptions]
  ) => Promise<Results<OutOf<I["methods"][Name]>>>;
};

/** The properties and signals of one interface on one object. */
export interface Members<I extends Interface> {
  /** Reads a property. */
  get<Name extends keyof I["properties"] & string>(
    name: Name,
    options?: CallOptions,
  ): Promise<ValueOf<I["properties"][Name]>>;

  /** Delivers a signal from when this resolves until the result is disposed. */
  on<Name extends keyof I["signals"] & string>(
    name: Name,
    handler: (...args: ArgsOf<I["signals"][Name]>) => void,
  ): Promise<Disposable>;

  /** Delivers each new value of a property, in the same way. */
  onChange<Name extends keyof I["properties"] & string>(
    name: Name,
    handler: (value: ValueOf<I["properties"][Name]>) => void,
  ): Promise<Disposable>;
}

export type ObjectProxy<I extends Interface> = Methods<I> & Members<I>;

/** Reads one property. @throws {DBusError} Also when its type is not the described one. */
export async function getProperty<T>(
  bus: Bus,
  target: Target,
  property: Property<T>,
  options?: CallOptions,
): Promise<T> {
  const { interface: owner, name, signature } = property;
  const [variant] = await bus.call(target, Properties.methods.Get, [owner, name], options);
  if (variant.signature === signature) return variant.value as T;
  throw new DBusError(
    ErrorName.InconsistentMessage,
    `Property ${name} has the type '${variant.signature}', expected '${signature}'`,
  );
}

/** Delivers each new value of a property: on one object, or without a path on all that have it. */
export function watchProperty<T>(
  bus: Bus,
  { destination, path }: Partial<Target>,
  property: Property<T>,
  handler: (value: T, origin: SignalOrigin) => void,
): Promise<Disposable> {
  const filter = { sender: destination, path, arg0: property.interface };
  return bus.listen(filter, Properties.signals.PropertiesChanged, ([, changed], origin) => {
    const variant = changed.get(property.name);
    if (variant?.signature === property.signature) handler(variant.value as T, origin);
  });
}

/**
 * A typed view of one interface on a remote object. Making one sends nothing.
 *
 * ```ts
 * const agent = createProxy(bus, { destination: AGENT_NAME, path: ROOT_PATH }, Agent);
 * using _ = await agent.onChange("Status", console.log);
 * await agent.SwitchController("tcp:host=10.0.0.1,port=842", { timeout: 5000 });
 * ```
 */
export function createProxy<I extends Interface>(
  bus: Bus,
  target: Target,
  { methods, signals, properties }: I,
): ObjectProxy<I> {
  const filter = { sender: target.destination, path: target.path };
  const members: Members<Interface> = {
    get: (name, options) => getProperty(bus, target, properties[name], options),
    on: (name, handler) => bus.listen(filter, signals[name], (args) => handler(...args)),
    onChange: (name, handler) =>
      watchProperty(bus, target, properties[name], (value) => handler(value)),
  };
  const calls = Object.entries(methods).map(([name, method]) => {
    const count = method.in.names.length;
    return [name, async (...args: unknown[]): Promise<unknown> => {
      const options = args[count] as CallOptions | undefined;
      const results = await bus.call(target, method, args.slice(0, count), options);
      return results.length > 1 ? results : results[0];
    }];
  });
  return { ...Object.fromEntries(calls), ...members };
}
