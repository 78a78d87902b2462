import type { DBusError } from "../dbus/errors.ts";
import type { Call } from "../dbus/server/call.ts";
import { log } from "../log/mod.ts";
import { RateLimitedLog } from "../log/rate_limit.ts";
import { excerpt } from "../text/excerpt.ts";
import { formatDuration } from "../text/time.ts";
import type { Caller } from "./access.ts";
import { commandDetails, deedOf, detailsOf } from "./audit_details.ts";
import { helperDeed } from "./audit_helper.ts";

/** What a call acts on, as far as its object tells. Arguments can say more. */
export interface AuditSubject {
  readonly node?: string;
  readonly unit?: string;
}

/** The names that the API gives to arguments holding units. */
const UNIT_ARGUMENTS = ["name", "unit", "files", "defaulttarget"];
const MAX_TARGET_LENGTH = 4096;

// Anyone can be refused, and must not be able to drown the entries that matter.
const refusals = new RateLimitedLog(20, 10_000);
// A dropped call may well be root's, and its sender hears nothing.
const drops = new RateLimitedLog(300, 10_000);

/** What a call asks for. */
interface Request extends Required<AuditSubject> {
  readonly action: string;
  readonly deed: string | undefined;
  readonly details: Record<string, string>;
}

function describe(call: Call, args: unknown[], subject: AuditSubject): Request {
  const argument = (names: string[]): string | undefined => {
    const index = call.method.in.names.findIndex((name) => names.includes(name));
    return index < 0 ? undefined : [args[index]].flat().join(" ");
  };
  return {
    action: call.method.name,
    node: argument(["node"]) ?? subject.node ?? "",
    unit: argument(UNIT_ARGUMENTS) ?? subject.unit ?? "",
    deed: deedOf(call, args),
    details: detailsOf(call, args, ["node", ...UNIT_ARGUMENTS]),
  };
}

function entryFor(
  { name, uid, pid, unidentified }: Caller,
  { action, node, unit, deed, details }: Request,
  error: DBusError | undefined,
  outcome: string = error?.message ?? "ok",
): [message: string, fields: Record<string, string>] {
  // Shortened here, so that a long name cannot push the caller and the outcome off the line.
  const target = excerpt((unit && ` ${unit}`) + (node && ` on ${node}`), MAX_TARGET_LENGTH);
  const who = unidentified === undefined ? `uid ${uid}, pid ${pid ?? "unknown"}` : name;
  const user = details.BLUECHI_USER ? ` as ${excerpt(details.BLUECHI_USER)}` : "";
  const command = details.BLUECHI_COMMAND ? `; command${user}: ${details.BLUECHI_COMMAND}` : "";
  const message = deed === undefined
    ? `${action}${target} by ${who}: ${outcome}${command}`
    : `${who} asked ${excerpt(node, MAX_TARGET_LENGTH)} to ${deed}: ${outcome}`;
  return [message, {
    BLUECHI_AUDIT: "1",
    BLUECHI_UID: unidentified === undefined ? String(uid) : "",
    BLUECHI_PID: String(pid ?? ""),
    BLUECHI_ACTION: action,
    BLUECHI_OUTCOME: error?.errorName ?? "ok",
    BLUECHI_NODE: excerpt(node, MAX_TARGET_LENGTH),
    BLUECHI_UNIT: excerpt(unit, MAX_TARGET_LENGTH),
    ...details,
  }];
}

/** Leaves one journal entry when the call is answered. */
export function audit(call: Call, caller: Caller, subject: AuditSubject): void {
  // Read at once: they do not outlast the dispatch, and a call that cannot be audited must not run.
  const args = call.args();
  call.onAnswer = (error) =>
    log.audit(() => entryFor(caller, describe(call, args, subject), error));
}

export function auditRefusal(
  call: Call,
  caller: Caller,
  subject: AuditSubject,
  refusal: DBusError,
): void {
  const limited = caller.unidentified === undefined ? refusals : drops;
  limited.warn(...entryFor(caller, describe(call, call.args(), subject), refusal));
}

/** Leaves the second entry of a shell, a forward or Ansible's session, which says how long it was. */
export function auditSessionEnd(
  caller: Caller,
  subject: Required<AuditSubject>,
  argv: readonly string[],
  milliseconds: number,
  isReported: boolean,
): void {
  const seconds = Math.round(milliseconds / 1000);
  const details = { ...commandDetails(argv), BLUECHI_SECONDS: String(seconds) };
  const request = { ...subject, action: "EndSession", deed: helperDeed(argv, []), details };
  const duration = seconds === 0 ? "0s" : formatDuration(BigInt(seconds) * 1_000_000n);
  log.audit(() =>
    entryFor(
      caller,
      request,
      undefined,
      `ended after ${duration}${isReported ? ", as the node reports it" : ""}`,
    )
  );
}
