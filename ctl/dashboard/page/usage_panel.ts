// Small graphs of the recent CPU and memory of a node or a unit.
import { type Child, html, svg } from "./dom.ts";
import { bytes, duration } from "./format.ts";
import { heading, quiet } from "./parts.ts";
import type { Sample } from "./view.ts";

/** An idle CPU's noise must not fill the graph. */
const LEAST_CPU_SCALE = 0.1;

function graph(
  title: string,
  points: (readonly [time: number, value: number])[],
  least: number,
  format: (value: number) => string,
): Child {
  const [[start], [end, latest]] = [points[0], points[points.length - 1]];
  const peak = Math.max(...points.map(([, value]) => value));
  const top = Math.max(least, peak * 1.1);
  const line = points.map(([time, value]) =>
    `${(100 * (time - start) / (end - start)).toFixed(1)},${(100 - 100 * value / top).toFixed(1)}`
  ).join(" ");
  const frame = { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": "true" };
  return html(
    "figure",
    { "data-key": title },
    html(
      "figcaption",
      {},
      html("span", {}, `${title} `, html("b", {}, format(latest))),
      quiet(`peak ${format(peak)} in ${duration(end - start)}`),
    ),
    svg(
      "svg",
      frame,
      svg("polygon", { points: `0,100 ${line} 100,100` }),
      svg("polyline", { points: line }),
    ),
  );
}

/** @param memorySize A node's, which is then the scale. It is 0 for a unit. */
export function usagePanel(samples: readonly Sample[], memorySize: number): Child[] {
  if (samples.length < 2) return [];
  return [
    heading("Usage"),
    graph(
      "CPU",
      samples.map(([time, cpu]) => [time, memorySize > 0 ? Math.min(cpu, 1) : cpu]),
      LEAST_CPU_SCALE,
      (cpu) => `${Math.round(cpu * 100)}%`,
    ),
    samples.some(([, , memory]) => memory > 0) &&
    graph("Memory", samples.map(([time, , memory]) => [time, memory]), memorySize, bytes),
  ];
}
