// `proxy` and `is-online` run in units, many at once and early in a boot. They use the daemons'
// D-Bus stack, which starts faster and is smaller than dbus-next, and they can wait for a bus.
import { Backoff } from "../shared/async/backoff.ts";
import { AddressError } from "../shared/dbus/address.ts";
import { MessageBus } from "../shared/dbus/message_bus.ts";
import { causeOf, UserError } from "../shared/text/errors.ts";

const FIRST_RETRY_MS = 20;
const MAX_RETRY_MS = 500;

/** Why a bus could not be reached, in the words that scripts know. */
export function describeBusFailure(error: unknown): string {
  return `Failed to connect to api bus: ${causeOf(error)}`;
}

/** Whether a failure to connect is this caller's own, rather than a bus that is not up. */
export function isHopeless(error: unknown): boolean {
  return error instanceof AddressError || error instanceof Deno.errors.PermissionDenied;
}

/**
 * Connects to a bus as soon as it is there. `onFailure` hears of each attempt that failed.
 *
 * @throws {UserError} If waiting cannot help.
 */
export async function awaitBus(
  address: string,
  onFailure?: (error: unknown) => void,
): Promise<MessageBus> {
  const backoff = new Backoff(FIRST_RETRY_MS, MAX_RETRY_MS);
  while (true) {
    try {
      return await MessageBus.connect(address);
    } catch (error) {
      if (isHopeless(error)) throw new UserError(describeBusFailure(error));
      onFailure?.(error);
    }
    await backoff.wait();
  }
}
