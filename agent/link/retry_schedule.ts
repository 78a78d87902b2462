const FIRST_PAUSE_MS = 15;
/** A controller that has refused the registration will most likely refuse the next one too. */
const PAUSE_AFTER_REFUSAL_MS = 250;
const MIN_LONGEST_PAUSE_MS = 250;
const DEFAULT_LONGEST_PAUSE_MS = 2000;
/** A refused attempt costs a TLS handshake of some kilobytes. */
const METERED_PAUSE_MS = { first: 1000, afterRefusal: 10_000, longest: 10 * 60_000 };

export interface RetryState {
  /** How long the controller has been out of reach. */
  readonly outageMs: number;
  readonly wasRefused: boolean;
  readonly heartbeatInterval: number;
  readonly meteredInterval?: number;
}

/**
 * How long to wait before the next attempt: about a tenth of the outage so far. So a restart is
 * noticed at once, and a long outage costs at most one attempt per heartbeat interval, or far
 * fewer on a metered link. The jitter keeps all agents from dialling at the same moment.
 */
export function retryPause(
  { outageMs, wasRefused, heartbeatInterval, meteredInterval }: RetryState,
  random: () => number = Math.random,
): number {
  let longest = heartbeatInterval > 0
    ? Math.max(heartbeatInterval, MIN_LONGEST_PAUSE_MS)
    : DEFAULT_LONGEST_PAUSE_MS;
  let shortest = wasRefused ? PAUSE_AFTER_REFUSAL_MS : FIRST_PAUSE_MS;
  if (meteredInterval) {
    longest = METERED_PAUSE_MS.longest;
    shortest = wasRefused ? METERED_PAUSE_MS.afterRefusal : METERED_PAUSE_MS.first;
  }
  return Math.min(Math.max(outageMs / 12, shortest), longest) * (1 + random() / 4);
}
