import type { EncodedArray } from "../../shared/dbus/codec/encoded_array.ts";

export interface UnitState {
  readonly active: string;
  readonly sub: string;
}

/** An event of one unit. A `reason` is `real` if systemd reported it, and otherwise `virtual`. */
export type UnitEvent =
  | { readonly kind: "new" | "removed"; readonly reason: string }
  | { readonly kind: "state"; readonly reason: string } & UnitState
  | { readonly kind: "properties"; readonly interface: string; readonly values: EncodedArray };

export interface UnitObserver {
  onUnitEvent(node: string, unit: string, event: UnitEvent): void;
}

const JUST_LOADED: UnitState = { active: "inactive", sub: "dead" };

/** What is known of a unit after an event. Undefined means that it is not loaded. */
export function stateAfter(event: UnitEvent, before: UnitState | undefined): UnitState | undefined {
  if (event.kind === "properties") return before;
  if (event.kind === "state") return event;
  return event.kind === "new" ? JUST_LOADED : undefined;
}

/** The virtual events for an observer that last saw `told`, when the unit's state is `actual`. */
export function catchUp(told: UnitState | undefined, actual: UnitState | undefined): UnitEvent[] {
  const reason = "virtual";
  if (actual === undefined) return told === undefined ? [] : [{ kind: "removed", reason }];
  const state = { kind: "state", active: actual.active, sub: actual.sub, reason } as const;
  if (told === undefined) return [{ kind: "new", reason }, state];
  return told.active === actual.active && told.sub === actual.sub ? [] : [state];
}
