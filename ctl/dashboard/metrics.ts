// The fleet in Prometheus's text format.
import { setImmediate as nextTurn } from "node:timers/promises";
import { deadline, ignoreTimeout } from "../../shared/async/deadline.ts";
import { family, type Lines, type Sample } from "./metrics_format.ts";
import { healthLines } from "./metrics_of_health.ts";
import type { FleetState, NodeState } from "./model/fleet_state.ts";
import { DURATION_BOUNDS, type RecentJobs } from "./model/recent_jobs.ts";
import { UNIT_GROUPS } from "./page/view.ts";

/** Prometheus gives a scrape 10 s by default. */
const HEALTH_WAIT_MS = 7000;
const CHUNK_LENGTH = 64 * 1024;

function* unitCounts(nodes: NodeState[]): Iterable<Sample> {
  for (const { name: node, units } of nodes) {
    if (units?.listed) {
      yield* UNIT_GROUPS.map((state): Sample => [units.counts[state], { node, state }]);
    }
  }
}

function* unitStates(nodes: NodeState[], isMeasured: (unit: string) => boolean): Iterable<Sample> {
  for (const { name: node, units } of nodes) {
    // A copy: between two chunks a unit could go and come back, and be written twice.
    for (const { name: unit, active: state } of [...units?.all() ?? []]) {
      if (state === "failed" || isMeasured(unit)) yield [1, { node, unit, state }];
    }
  }
}

function* jobHistory({ totals, durations: { buckets, count, seconds } }: RecentJobs): Lines {
  const results = [...totals].map(([result, total]): Sample => [total, { result }]);
  const histogram: Sample[] = [
    ...DURATION_BOUNDS.map((bound, i): Sample => [buckets[i], { le: String(bound) }, "_bucket"]),
    [count, { le: "+Inf" }, "_bucket"],
    [seconds, {}, "_sum"],
    [count, {}, "_count"],
  ];
  yield* family("jobs_total", "counter", "Jobs that ended, by result.", results);
  yield* family("job_duration_seconds", "histogram", "Time from queued to ended.", histogram);
}

function* lines(state: FleetState, isMeasured: (unit: string) => boolean): Lines {
  const up = state.link.state === "connected";
  yield* family("controller_up", "gauge", "Whether the controller answers.", [[Number(up)]]);
  yield* jobHistory(state.jobs);
  // No series is better than a stale one, which would keep an alert from firing.
  if (!up) return;
  const nodes = [...state.nodes.values()];
  const online = nodes.map(({ name, units }): Sample => [Number(units !== null), { node: name }]);
  const known = nodes.map(({ name, units, problem }): Sample => {
    return [Number(!!units?.listed && problem === ""), { node: name }];
  });
  const seen = nodes.filter(({ lastSeen }) => lastSeen > 0)
    .map(({ name, lastSeen }): Sample => [lastSeen / 1000, { node: name }]);
  yield* family("jobs_running", "gauge", "Jobs under way.", [[state.jobs.runningCount]]);
  yield* family("node_online", "gauge", "Whether the node's agent is connected.", online);
  yield* family("node_last_seen_timestamp_seconds", "gauge", "When it was last heard.", seen);
  const claims = [...state.contests].map((
    [node, { holder, rivals }],
  ): Sample => [1, { node, holder: holder ?? "", rivals: rivals.join() }]);
  yield* family("node_contested", "gauge", "Several machines claim the node's name.", claims);
  if (state.certificates.length > 0) {
    const expiries = new Map(
      state.certificates.map((
        { kind, name, expires },
      ): [string, Sample] => [`${kind} ${name}`, [+expires / 1000, { kind, name }]]),
    );
    yield* family(
      "certificate_expiry_timestamp_seconds",
      "gauge",
      "When it expires.",
      expiries.values(),
    );
  }
  yield* healthLines(state.health.picture);
  yield* family("node_units_known", "gauge", "Whether the series of its units are current.", known);
  yield* family("node_units", "gauge", "Loaded units, by state.", unitCounts(nodes));
  yield* family("unit_state", "gauge", "The unit's active state.", unitStates(nodes, isMeasured));
}

async function* chunks(state: FleetState, lines: Lines): AsyncIterable<Uint8Array> {
  await deadline(state.refreshHealth(), { timeout: HEALTH_WAIT_MS }).catch(ignoreTimeout);
  const encoder = new TextEncoder();
  let chunk = "";
  for (const line of lines) {
    chunk += line;
    if (chunk.length < CHUNK_LENGTH) continue;
    yield encoder.encode(chunk);
    chunk = "";
    await nextTurn();
  }
  yield encoder.encode(chunk);
}

/** Written piece by piece, so that a large fleet's neither fills memory nor holds up the pages. */
export function metricsStream(
  state: FleetState,
  isMeasured: (unit: string) => boolean,
): ReadableStream<Uint8Array> {
  return ReadableStream.from(chunks(state, lines(state, isMeasured)));
}
