import type { Progress } from "../../../shared/api/client/commands/helper.ts";
import { formatBytes } from "../../../shared/text/bytes.ts";
import { roughDuration } from "../../../shared/text/time.ts";

const BAR_WIDTH = 10;
/** The rate is that of this last stretch, since a resumed transfer begins with a leap. */
const WINDOW_MS = 15_000;
const LEAST_WINDOW_MS = 1000;

interface Sample {
  readonly time: number;
  readonly bytes: number;
  readonly linkBytes: number;
}

/** One bar for all the transfers that are under way. */
export class TransferMeter {
  #samples: Sample[] = [];
  #total = 0;

  /** Undefined if none is. @param time In milliseconds. */
  describe(transfers: readonly Progress[], time: number): string | undefined {
    const sum = (name: "bytes" | "totalBytes" | "linkBytes"): number =>
      transfers.reduce((sum, progress) => sum + (progress[name] ?? 0), 0);
    const [bytes, total, linkBytes] = [sum("bytes"), sum("totalBytes"), sum("linkBytes")];
    // The sums jump when a transfer begins or ends.
    if (total !== this.#total) [this.#samples, this.#total] = [[], total];
    if (total === 0) return undefined;
    if (bytes > 0 && bytes !== this.#samples.at(-1)?.bytes) {
      this.#samples.push({ time, bytes, linkBytes });
    }
    while (this.#samples.length > 2 && this.#samples[0].time < time - WINDOW_MS) {
      this.#samples.shift();
    }

    const bar = "#".repeat(Math.floor(BAR_WIDTH * bytes / total)).padEnd(BAR_WIDTH, ".");
    const amount = `[${bar}] ${formatBytes(bytes)} of ${formatBytes(total)}`;
    const [first] = this.#samples;
    if (this.#samples.length < 2 || time - first.time < LEAST_WINDOW_MS) return amount;
    const seconds = (time - first.time) / 1000;
    const rate = formatBytes(Math.round((linkBytes - first.linkBytes) / seconds));
    const left = Math.ceil(seconds * (total - bytes) / (bytes - first.bytes));
    return `${amount}, ${rate}/s, ${roughDuration(left)} left`;
  }
}
