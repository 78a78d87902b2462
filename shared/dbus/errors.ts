const PREFIX = "org.freedesktop.DBus.Error.";

/** The standard error names that this project raises or looks for. */
export const ErrorName = {
  AccessDenied: `${PREFIX}AccessDenied`,
  AddressInUse: `${PREFIX}AddressInUse`,
  Failed: `${PREFIX}Failed`,
  InconsistentMessage: `${PREFIX}InconsistentMessage`,
  InvalidArgs: `${PREFIX}InvalidArgs`,
  LimitsExceeded: `${PREFIX}LimitsExceeded`,
  NameHasNoOwner: `${PREFIX}NameHasNoOwner`,
  NoReply: `${PREFIX}NoReply`,
  NotSupported: `${PREFIX}NotSupported`,
  PropertyReadOnly: `${PREFIX}PropertyReadOnly`,
  ServiceUnknown: `${PREFIX}ServiceUnknown`,
  Timeout: `${PREFIX}Timeout`,
  UnknownInterface: `${PREFIX}UnknownInterface`,
  UnknownMethod: `${PREFIX}UnknownMethod`,
  UnknownObject: `${PREFIX}UnknownObject`,
  UnknownProperty: `${PREFIX}UnknownProperty`,
} as const;

/** A failed call. `errorName` is the D-Bus name, such as `org.freedesktop.systemd1.NoSuchUnit`. */
export class DBusError extends Error {
  override name = "DBusError";
  readonly errorName: string;

  constructor(errorName: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.errorName = errorName;
  }
}

/** No answer came before the deadline. The call may still take effect. */
export class TimeoutError extends DBusError {
  override name = "TimeoutError";

  constructor() {
    super(ErrorName.Timeout, "Method call timed out");
  }
}

/** The connection ended before the answer came. The call may have taken effect. */
export class ClosedError extends DBusError {
  override name = "ClosedError";

  constructor(options?: ErrorOptions) {
    super(ErrorName.NoReply, "Connection terminated", options);
  }
}

/** The peer sent bytes that break the protocol or a limit. Its connection cannot go on. */
export class ProtocolError extends Error {
  override name = "ProtocolError";
}

/** The server has answered the SASL handshake with something other than success. */
export class HandshakeRefusedError extends ProtocolError {
  override name = "HandshakeRefusedError";
}

/** Whether `error` is a D-Bus error with one of these names. */
export function hasErrorName(error: unknown, ...names: string[]): error is DBusError {
  return error instanceof DBusError && names.includes(error.errorName);
}
