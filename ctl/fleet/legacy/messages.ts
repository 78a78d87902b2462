// Failures in the words that scripts around `bluechictl` look for.
import { ConnectError, JobLostError } from "../../../shared/api/client/errors.ts";
import { DBusError } from "../../../shared/dbus/errors.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";

/** What libsystemd makes of an error, by the last part of its name or by its errno. */
const ERRNO_TEXTS = new Map(Object.entries({
  AccessDenied: "Permission denied",
  EACCES: "Permission denied",
  ECONNREFUSED: "Connection refused",
  ENOENT: "No such file or directory",
  Failed: "Permission denied",
  FileExists: "File exists",
  FileNotFound: "No such file or directory",
  InvalidArgs: "Invalid argument",
  LimitsExceeded: "No buffer space available",
  NameHasNoOwner: "No such device or address",
  NoReply: "Connection timed out",
  NoSuchUnit: "No such file or directory",
  NotSupported: "Operation not supported",
  ServiceUnknown: "No route to host",
  Timeout: "Connection timed out",
  UnitExists: "File exists",
  UnitGenerated: "Cannot assign requested address",
  UnitLinked: "Too many levels of symbolic links",
  UnitMasked: "Operation not possible due to RF-kill",
  UnknownObject: "Invalid request descriptor",
}));

function errnoText(key: string | undefined): string {
  return ERRNO_TEXTS.get(key ?? "") ?? "Input/output error";
}

/** A failure that is printed just as it is worded. */
export class LegacyError extends Error {
  override name = "LegacyError";
  readonly lines: readonly string[];

  constructor(...lines: string[]) {
    super(lines.join("\n"));
    this.lines = lines;
  }
}

/** Words a failed call from the error's message as it arrived, and its errno text. */
type Wording = (message: string, errno: string) => string | string[];

function toLegacyError(error: DBusError, wording: Wording): LegacyError {
  const { message } = error.cause instanceof DBusError ? error.cause : error;
  return new LegacyError(...[wording(message, errnoText(error.errorName.split(".").pop()))].flat());
}

/** Awaits a call for whose failure `bluechictl` has other words than its usual ones. */
export async function withLegacyMessage<T>(
  call: Promise<T>,
  wording: Wording,
): Promise<T> {
  try {
    return await call;
  } catch (error) {
    throw error instanceof DBusError ? toLegacyError(error, wording) : error;
  }
}

function legacyLines(error: unknown): readonly string[] {
  if (error instanceof LegacyError) return error.lines;
  if (error instanceof ConnectError) {
    const code = (error.cause as { code?: string } | undefined)?.code;
    return [`Failed to connect to api bus: ${errnoText(code)}`];
  }
  if (!(error instanceof DBusError) || error instanceof JobLostError) return [messageOf(error)];
  return toLegacyError(error, (message) => `Failed to issue method call: ${message}`).lines;
}

export function describeLegacyFailure(error: unknown): string {
  return legacyLines(error).map(printable).join("\n");
}
