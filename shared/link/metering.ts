// How both ends treat a link whose bytes cost money.
import type { LivenessSettings } from "./liveness.ts";

const INTERVALS_OF_SILENCE = 3;

/** An end that has been told never to give up on silence does not do so here either. */
export function meteredLiveness(
  { threshold }: LivenessSettings,
  interval: number,
): LivenessSettings {
  return {
    heartbeatInterval: interval,
    threshold: threshold > 0 ? Math.max(threshold, INTERVALS_OF_SILENCE * interval) : 0,
    requireHeartbeats: false,
  };
}
