import type { NodeClient } from "../../shared/api/client/node_client.ts";
import { NO_SUCH_UNIT_ERROR } from "../../shared/api/names.ts";
import { DBusError } from "../../shared/dbus/errors.ts";
import type { Value } from "../../shared/dbus/values.ts";
import { UserError } from "../../shared/text/errors.ts";
import { nearest } from "../../shared/text/nearest.ts";
import type { Options } from "../cli/options.ts";

export const UNIT_INTERFACE = "org.freedesktop.systemd1.Unit";

/** The states in which `systemctl is-active` succeeds. */
export const ACTIVE_STATES = ["active", "reloading", "refreshing"];

export const COMMON_STATES = [
  ...ACTIVE_STATES,
  "activating",
  "deactivating",
  "inactive",
  "failed",
  "running",
  "exited",
  "masked",
];

/**
 * The states that `--state` names. systemd keeps adding sub states, so only a near miss of a common
 * one is refused. @throws {UserError}
 */
export function statesOption(options: Options): string[] {
  const states = options.list("state");
  for (const state of states) {
    const guess = nearest(state, COMMON_STATES) ?? state;
    if (guess !== state) throw new UserError(`Unknown state '${state}': did you mean '${guess}'?`);
  }
  return states;
}

export interface UnitState {
  readonly node: string;
  /** The unit's own name, which an alias is not. */
  readonly name: string;
  readonly load: string;
  readonly active: string;
  readonly sub: string;
  readonly freezer: string;
  readonly enabled: string;
  readonly hasJob: boolean;
}

export async function readUnitState(node: NodeClient, unit: string): Promise<UnitState> {
  const properties = await node.unitProperties(unit, { interface: UNIT_INTERFACE });
  const text = (name: string): string => String(properties[name] ?? "");
  const [jobId] = properties.Job as Value[] | undefined ?? [0];
  return {
    node: node.name,
    name: text("Id"),
    load: text("LoadState"),
    active: text("ActiveState"),
    sub: text("SubState"),
    freezer: text("FreezerState"),
    enabled: text("UnitFileState"),
    hasJob: jobId !== 0,
  };
}

/** systemd answers for any name. A unit that still runs after its file was removed is not missing. */
export function isMissing({ load, active }: Pick<UnitState, "load" | "active">): boolean {
  return load === "not-found" && active === "inactive";
}

export function missingUnitError(unit: string, cause?: unknown): DBusError {
  return new DBusError(NO_SUCH_UNIT_ERROR, `Unit ${unit} could not be found.`, {
    cause,
  });
}
