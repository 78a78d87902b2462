import type { DBusError } from "../dbus/errors.ts";
import type { Call } from "../dbus/server/call.ts";
import { log } from "../log/mod.ts";
import { RateLimitedLog } from "../log/rate_limit.ts";
import type { Caller } from "./access.ts";

/** What a call acts on, as far as its object tells. Arguments can say more. */
export interface AuditSubject {
  readonly node?: string;
  readonly unit?: string;
}

/** The names that the API gives to arguments holding units. */
const UNIT_ARGUMENTS = ["name", "unit", "files", "defaulttarget"];
const MAX_FIELD_LENGTH = 4096;

// Anyone can be refused, and must not be able to drown the entries that matter.
const refusals = new RateLimitedLog(20, 10_000);

function describe(call: Call, subject: AuditSubject): Required<AuditSubject> {
  const args = call.args();
  const argument = (names: string[]): string | undefined => {
    const index = call.method.in.names.findIndex((name) => names.includes(name));
    return index < 0 ? undefined : [args[index]].flat().join(" ").slice(0, MAX_FIELD_LENGTH);
  };
  return {
    node: argument(["node"]) ?? subject.node ?? "",
    unit: argument(UNIT_ARGUMENTS) ?? subject.unit ?? "",
  };
}

function entryFor(
  { uid, pid }: Caller,
  action: string,
  { node, unit }: Required<AuditSubject>,
  error: DBusError | undefined,
): [message: string, fields: Record<string, string>] {
  const target = (unit && ` ${unit}`) + (node && ` on ${node}`);
  return [`${action}${target} by uid ${uid}, pid ${pid ?? "unknown"}: ${error?.message ?? "ok"}`, {
    BLUECHI_AUDIT: "1",
    BLUECHI_UID: String(uid),
    BLUECHI_PID: String(pid ?? ""),
    BLUECHI_NODE: node,
    BLUECHI_UNIT: unit,
    BLUECHI_ACTION: action,
    BLUECHI_OUTCOME: error?.errorName ?? "ok",
  }];
}

/** Leaves one journal entry when the call is answered. */
export function audit(call: Call, caller: Caller, subject: AuditSubject): void {
  const target = describe(call, subject);
  call.onAnswer = (error) => log.audit(...entryFor(caller, call.method.name, target, error));
}

export function auditRefusal(
  call: Call,
  caller: Caller,
  subject: AuditSubject,
  refusal: DBusError,
): void {
  refusals.warn(...entryFor(caller, call.method.name, describe(call, subject), refusal));
}
