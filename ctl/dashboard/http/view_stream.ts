import { deadline, ignoreTimeout } from "../../../shared/async/deadline.ts";
import { delay } from "../../../shared/async/delay.ts";
import type { FleetState } from "../model/fleet_state.ts";
import type { Query } from "../page/query.ts";
import { KEEPALIVE_MS, type View } from "../page/view.ts";
import { buildView, type Visitor } from "../views/build_view.ts";
import { searchesFleet } from "../views/search.ts";

/** The least time between two looks at the state for one page. */
const PAUSE_MS = 200;

/** Keeping searches current may take this share of the time, however many pages have one. */
const SEARCH_SHARE = 0.25;
let searchesRestUntil = 0;

const encoder = new TextEncoder();

/** The parts of `view` that differ from those in `sent`, which is brought up to date. */
function changedParts(view: View, sent: Map<string, string>): Partial<View> {
  return Object.fromEntries(
    Object.entries(view).filter(([name, part]) => {
      const [before, after] = [sent.get(name), JSON.stringify(part)];
      sent.set(name, after);
      return before !== after;
    }),
  );
}

/**
 * Server-sent events that keep one page's view current. Nothing is queued: an update is made only
 * when the browser has taken the last one, so a slow browser skips states and costs no memory.
 */
export function viewStream(
  state: FleetState,
  query: Query,
  onClose: () => void,
  visitor?: Visitor,
): ReadableStream<Uint8Array> {
  const sent = new Map<string, string>();
  let open = true;
  let due = Promise.withResolvers<void>();
  let spokeAt = -Infinity;
  let lookedAt = -Infinity;
  const watching = state.watch(() => due.resolve(), query.node);
  due.resolve();

  async function look(): Promise<Partial<View>> {
    const timeout = Math.max(0, spokeAt + KEEPALIVE_MS - performance.now());
    await deadline(due.promise, { timeout }).catch(ignoreTimeout);
    const pause = lookedAt + PAUSE_MS - performance.now();
    if (open && pause > 0) await delay(pause);
    due = Promise.withResolvers();
    lookedAt = performance.now();
    if (!open) return {};
    const isRepeatedSearch = sent.size > 0 && searchesFleet(query);
    if (isRepeatedSearch && lookedAt < searchesRestUntil) {
      due.resolve();
      return {};
    }
    const view = buildView(state, query, visitor);
    if (isRepeatedSearch) {
      searchesRestUntil = lookedAt + (performance.now() - lookedAt) / SEARCH_SHARE;
    }
    return changedParts(view, sent);
  }

  return new ReadableStream({
    async pull(stream): Promise<void> {
      while (open) {
        const parts = await look();
        const quiet = Object.keys(parts).length === 0 && lookedAt < spokeAt + KEEPALIVE_MS;
        if (quiet || !open) continue;
        spokeAt = lookedAt;
        const update = JSON.stringify({ now: Date.now(), ...parts });
        return stream.enqueue(encoder.encode(`data: ${update}\n\n`));
      }
    },
    cancel(): void {
      open = false;
      due.resolve();
      watching[Symbol.dispose]();
      onClose();
    },
  }, { highWaterMark: 0 });
}
