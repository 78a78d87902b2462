import type { InOf, Interface, OutOf, ValueOf } from "../interface.ts";
import type { Call } from "./call.ts";

/** Answers through `call`, now or later. What it throws, or rejects with, becomes the error reply. */
export type MethodHandler<Self, In extends unknown[], Out extends unknown[]> = (
  self: Self,
  call: Call<In, Out>,
) => void;

/** One function for each method and property: leaving one out is a type error. */
export type Handlers<I extends Interface, Self> =
  & {
    [M in keyof I["methods"]]: MethodHandler<Self, InOf<I["methods"][M]>, OutOf<I["methods"][M]>>;
  }
  & { [P in keyof I["properties"]]: (self: Self) => ValueOf<I["properties"][P]> };

/** An interface with its code. Any number of objects of type `Self` can share one. */
export interface Implementation<Self> {
  readonly interface: Interface;
  readonly handlers: Readonly<Record<string, (self: Self, call: Call) => unknown>>;
  /** Runs before a call's member is even looked up, and refuses it by throwing. */
  readonly precondition?: (self: Self) => void;
}

export function implement<I extends Interface, Self>(
  description: I,
  handlers: Handlers<I, Self>,
  { precondition }: { precondition?: (self: Self) => void } = {},
): Implementation<Self> {
  return {
    interface: description,
    handlers: handlers as Implementation<Self>["handlers"],
    precondition,
  };
}
