import { delay } from "../async/delay.ts";
import { closeQuietly, type Transport } from "../dbus/connection/transport.ts";

/** The Connection Attempt Delay of RFC 8305. */
const STAGGER_MS = 250;

/**
 * Tries addresses in their order, as RFC 8305 describes: the next attempt begins when one fails or
 * has had its head start, and the first to connect ends the others.
 *
 * @throws {Error} The first address's failure, if all fail.
 */
export async function firstToConnect(
  addresses: readonly string[],
  connect: (address: string, signal: AbortSignal) => Promise<Transport>,
  signal: AbortSignal,
): Promise<[Transport, address: string]> {
  const others = new AbortController();
  const stop = AbortSignal.any([signal, others.signal]);
  const attempts: Promise<[Transport, string]>[] = [];
  for (const address of addresses) {
    if (stop.aborted) break;
    const headStart = new AbortController();
    const attempt = connect(address, stop).then((transport): [Transport, string] => {
      // Two can connect in the same turn of the event loop.
      if (stop.aborted) closeQuietly(transport);
      stop.throwIfAborted();
      others.abort();
      return [transport, address];
    });
    attempts.push(attempt);
    attempt.catch(() => headStart.abort());
    if (attempts.length < addresses.length) {
      await delay(STAGGER_MS, AbortSignal.any([stop, headStart.signal]));
    }
  }
  return await Promise.any(attempts).catch(({ errors }: AggregateError) => {
    throw errors[0] ?? signal.reason;
  });
}
