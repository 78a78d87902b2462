import { delay, nextTurn } from "../../../shared/async/delay.ts";
import { closeQuietly } from "../../../shared/dbus/connection/transport.ts";
import { RateLimitedLog } from "../../../shared/log/rate_limit.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import type { PeerIdentity } from "../../fleet/fleet_node.ts";
import { type ConnectionQueue, plainConnection } from "../accepted_connection.ts";

const PAUSE_AFTER_ERROR_MS = 10;
/**
 * While peers are waiting, `accept` does not yield to the event loop. So the loop yields after this
 * many, and registered nodes are still served during a flood.
 */
const ACCEPTS_PER_TURN = 64;

const failures = new RateLimitedLog(3, 10_000);

/** A failed accept, such as for want of descriptors, never ends a listener. */
export function noteAcceptFailure(error: unknown, queue: ConnectionQueue): void {
  failures.warn(`Cannot accept a connection: ${messageOf(error)}`);
  queue.makeRoom();
}

/** Brings a listener's connections to the queue, until the result is disposed. */
export function acceptFrom<Conn extends Deno.Conn>(
  listener: Deno.Listener<Conn>,
  identify: (connection: Conn) => PeerIdentity,
  queue: ConnectionQueue,
): Disposable {
  let open = true;
  (async (): Promise<void> => {
    for (let count = 1; open; count++) {
      try {
        const transport = await listener.accept();
        queue.admit(plainConnection(transport, identify(transport)));
        if (count % ACCEPTS_PER_TURN === 0) await nextTurn();
      } catch (error) {
        if (!open) return;
        noteAcceptFailure(error, queue);
        await delay(PAUSE_AFTER_ERROR_MS);
      }
    }
  })();
  return {
    [Symbol.dispose](): void {
      open = false;
      closeQuietly(listener);
    },
  };
}
