import { DBusError, ErrorName } from "../dbus/errors.ts";
import { isLogLevel, type log } from "../log/mod.ts";

/** Checks the argument of a `SetLogLevel` call. @throws {DBusError} Under `errorName`. */
export function requireLogLevel(
  text: string,
  errorName: string = ErrorName.InvalidArgs,
): typeof log.level {
  if (isLogLevel(text)) return text;
  throw new DBusError(errorName, "Invalid input for log level");
}
