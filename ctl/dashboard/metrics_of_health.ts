// The metrics that come from asking the nodes. Their names follow node_exporter's.
import type { HealthReport } from "../../shared/api/client/health.ts";
import type { HealthRecord } from "../../shared/api/health.ts";
import { family, type Lines, type Sample } from "./metrics_format.ts";
import type { Picture } from "./model/health.ts";

type Figure<Record> = [name: string, help: string, value: (of: Record) => number];

const OF_SYSTEM: Figure<HealthRecord<"system">>[] = [
  ["load1", "The load average over 1 minute.", (it) => it.load1],
  ["load5", "The load average over 5 minutes.", (it) => it.load5],
  ["load15", "The load average over 15 minutes.", (it) => it.load15],
  ["cpus", "The number of CPUs.", (it) => it.cpus],
  ["cpu_busy_seconds_total", "The time that all CPUs have been busy.", (it) => it.cpuTime],
  ["memory_size_bytes", "All memory.", (it) => it.memorySize],
  ["memory_available_bytes", "The memory that programs can still get.", (it) => it.memoryAvailable],
  ["boot_time_seconds", "When it booted.", (it) => it.bootTime],
];

const OF_DISKS: Figure<HealthRecord<"disk">>[] = [
  ["size_bytes", "The file system's size.", (it) => it.size],
  ["free_bytes", "Its free space.", (it) => it.size - it.used],
  ["avail_bytes", "Its free space for users other than root.", (it) => it.available],
  ["files", "Its inodes.", (it) => it.inodes],
  ["files_free", "Its free inodes.", (it) => it.inodesFree],
];

/** Prometheus rejects a series that comes twice, and a node may name one thing twice. */
function unique(samples: Sample[]): Iterable<Sample> {
  return new Map(samples.map((sample) => [JSON.stringify(sample[1]), sample])).values();
}

export function* healthLines(picture: Picture | undefined): Lines {
  yield* family("problems_known", "gauge", "Whether the nodes could be asked for problems.", [[
    Number(!!picture),
  ]]);
  if (picture === undefined) return;
  const { nodes, findings } = picture;
  const each = (samplesOf: (report: HealthReport) => Sample[]): Iterable<Sample> =>
    nodes.flatMap(({ node, report }) =>
      report
        ? [...unique(samplesOf(report))].map((
          [value, labels],
        ): Sample => [value, { node, ...labels }])
        : []
    );

  yield* family(
    "problem",
    "gauge",
    "Something that needs attention.",
    unique(findings.map(({ kind, node, subject }) => [1, { kind, node, subject }])),
  );
  yield* family(
    "node_vitals_known",
    "gauge",
    "Whether the node has told its vitals.",
    nodes.map(({ node, report }) => [Number(!!report), { node }]),
  );
  yield* family(
    "node_info",
    "gauge",
    "Its versions.",
    each((
      { system: { version, systemdVersion, os, architecture } },
    ) => [[1, { version, systemd_version: systemdVersion, os, architecture }]]),
  );
  for (const [name, help, value] of OF_SYSTEM) {
    const type = name.endsWith("_total") ? "counter" : "gauge";
    yield* family(
      `node_${name}`,
      type,
      help,
      each(({ system }) => system.cpus > 0 ? [[value(system)]] : []),
    );
  }
  for (const [name, help, value] of OF_DISKS) {
    yield* family(
      `node_filesystem_${name}`,
      "gauge",
      help,
      each(({ disks }) => disks.map((disk) => [value(disk), { mountpoint: disk.path }])),
    );
  }
  yield* family(
    "node_clock_offset_seconds",
    "gauge",
    "How far its clock is at least ahead of the controller's.",
    nodes.flatMap(({ node, report, clockOffset }): Sample[] =>
      report ? [[clockOffset, { node }]] : []
    ),
  );
  yield* family(
    "unit_restarts_total",
    "counter",
    "Restarts by systemd since the unit was last started by hand.",
    each(({ units }) =>
      units.filter(({ restarts }) => restarts > 0).map((
        { name, restarts },
      ) => [restarts, { unit: name }])
    ),
  );
  yield* family(
    "application_info",
    "gauge",
    "The release that a node has.",
    each(({ applications }) => applications.map((labels) => [1, { ...labels }])),
  );
}
