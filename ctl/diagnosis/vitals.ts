// How a node's vitals are counted and worded.
import type { HealthRecord } from "../../shared/api/health.ts";
import { roughDuration } from "../../shared/text/time.ts";

/** As `df` counts: what only root may still use is not free. */
export function diskUse({ used, available }: HealthRecord<"disk">): number {
  return used / (used + available);
}

/** Rounded up, as `df` does. */
export function percent(share: number): string {
  return `${Math.ceil(Math.round(share * 1e6) / 1e4)}%`;
}

export function describeClock(offset: number): string {
  return `${roughDuration(Math.abs(offset))} ${
    offset > 0 ? "ahead of" : "behind"
  } the controller's`;
}
