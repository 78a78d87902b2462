import { LINK_CONTROLLER_PATH } from "../../shared/api/names.ts";
import { Backoff } from "../../shared/async/backoff.ts";
import type { ApiBus } from "../../shared/daemon/api_bus.ts";
import { DBusError, ErrorName, hasErrorName } from "../../shared/dbus/errors.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import { AUTHORITY_NAME } from "../../shared/link/enrolment.ts";

const AUTHORITY = { destination: AUTHORITY_NAME, path: LINK_CONTROLLER_PATH };
const ATTEMPTS = 3;
/** The bus may have to start it first. */
const TIMEOUT_MS = 60_000;

/** Whether the authority itself has answered with this error. */
function isAnswer(error: unknown): boolean {
  return hasErrorName(error, ErrorName.Failed) ||
    (error instanceof DBusError && error.errorName.startsWith("org.eclipse.bluechi."));
}

/** Calls the process that holds the CA's key. @throws {DBusError} */
export function callAuthority<In extends unknown[], Out extends unknown[]>(
  api: ApiBus,
  method: Method<In, Out>,
  args: In,
): Promise<Out> {
  let failures = 0;
  return new Backoff(100, 1000).retry(
    () => api.call(AUTHORITY, method, args, TIMEOUT_MS),
    (error) => {
      if (isAnswer(error)) throw error;
      // A call can meet it just as it ends for being idle. Each of its methods can be repeated.
      if (++failures < ATTEMPTS && !hasErrorName(error, ErrorName.Timeout)) return;
      const text =
        `The controller cannot reach its certificate authority: check bluechi-authority.service on the controller's machine`;
      throw new DBusError(ErrorName.Failed, `${text} (${(error as Error).message})`);
    },
  );
}
