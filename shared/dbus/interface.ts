// Descriptions of interfaces. Each carries its arguments' TypeScript types, so one object both
// encodes a call and type-checks it.

declare const types: unique symbol;

/** A list of arguments on the wire. */
export interface Arguments<Values extends unknown[] = unknown[]> {
  readonly signature: string;
  readonly names: readonly string[];
  /** Never set: it exists for the type checker. */
  readonly [types]?: Values;
}

/** What methods, signals and properties have in common. */
export interface Member {
  readonly interface: string;
  readonly name: string;
}

export interface Method<In extends unknown[] = unknown[], Out extends unknown[] = unknown[]>
  extends Member {
  readonly in: Arguments<In>;
  readonly out: Arguments<Out>;
  /** Calling it changes nothing that another client could notice. */
  readonly viewerAllowed: boolean;
  /** @deprecated The name that the client library of 0.1.0 has for `viewerAllowed`. */
  readonly harmless: boolean;
  /** It is served, but left out of introspection. */
  readonly hidden: boolean;
  /** It only goes on with what an audited call has begun. */
  readonly unaudited?: boolean;
}

export interface Signal<Values extends unknown[] = unknown[]> extends Member {
  readonly args: Arguments<Values>;
}

/** `const` never changes; `emits` signals each change; `explicit` is silent and not in `GetAll`. */
export type PropertyKind = "const" | "emits" | "explicit";

export interface Property<T = unknown> extends Member {
  readonly signature: string;
  readonly kind: PropertyKind;
  /** Never set: it exists for the type checker. */
  readonly [types]?: T;
}

export interface Interface {
  readonly name: string;
  readonly methods: Readonly<Record<string, Method>>;
  readonly signals: Readonly<Record<string, Signal>>;
  readonly properties: Readonly<Record<string, Property>>;
}

export type InOf<M> = M extends Method<infer In, unknown[]> ? In : never;
export type OutOf<M> = M extends Method<unknown[], infer Out> ? Out : never;
export type ArgsOf<S> = S extends Signal<infer Values> ? Values : never;
export type ValueOf<P> = P extends Property<infer T> ? T : never;

/** Reads `"name:s mode:s"`. */
function parseArguments<Values extends unknown[]>(list: string): Arguments<Values> {
  const pairs = list === "" ? [] : list.split(" ").map((argument) => argument.split(":"));
  return { signature: pairs.map(([, type]) => type).join(""), names: pairs.map(([name]) => name) };
}

/** Describes a method. Arguments are written as `"name:s mode:s"`. */
export function method<In extends unknown[], Out extends unknown[]>(
  input: string,
  output: string,
  flags: { viewerAllowed?: boolean; hidden?: boolean; unaudited?: boolean } = {},
): Method<In, Out> {
  const { viewerAllowed = false, hidden = false, unaudited = false } = flags;
  const args = { in: parseArguments<In>(input), out: parseArguments<Out>(output) };
  return {
    interface: "",
    name: "",
    ...args,
    viewerAllowed,
    harmless: viewerAllowed,
    hidden,
    unaudited,
  };
}

/** Describes a signal. Arguments are written as `"id:u job:o"`. */
export function signal<Values extends unknown[]>(args: string): Signal<Values> {
  return { interface: "", name: "", args: parseArguments(args) };
}

/** Describes a read-only property. */
export function property<T>(signature: string, kind: PropertyKind): Property<T> {
  return { interface: "", name: "", signature, kind };
}

/** Makes an interface of these members, and tells each its own name and the interface's. */
export function defineInterface<Members extends Omit<Interface, "name">>(
  name: string,
  members: Members,
): Members & { readonly name: string } {
  for (const group of [members.methods, members.signals, members.properties]) {
    for (const key in group) Object.assign(group[key], { interface: name, name: key });
  }
  return { name, ...members };
}
