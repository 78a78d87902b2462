// The files of a graph's units. Each service notes under /run which version of each file it read.
import {
  type Edge,
  type Graph,
  isService,
  lasts,
  type Part,
  type Unit,
  type Version,
} from "./graph.ts";
import { type Entry, file, type Files, link } from "./entry.ts";

export const UNIT_DIRECTORY = "/etc/systemd/system";

export const runDirectory = ({ id }: Graph): string => `/run/${id}`;
export const programOf = ({ id }: Graph, { stem }: Unit): string => `/opt/${id}/bin/${stem}`;
export const mountPointOf = ({ stem }: Unit): string => `/run/${stem}`;
const configOf = ({ id }: Graph, { stem }: Unit): string => `/srv/${id}/conf/${stem}.conf`;
const fileNameOf = ({ name }: Unit): string => name.replace(/@\d+/, "@");

/** While this file exists, every version of the service fails at its start. */
export function poisonOf(graph: Graph, { name }: Unit): string {
  return `${runDirectory(graph)}/${name}.poison`;
}

function versionOf(unit: Unit, part: Part, version: Version): Version {
  return unit.changes.has(part) ? version : "old";
}

/** What a unit that was started with one version's files shows of that. */
export function marksOf(graph: Graph, unit: Unit, version: Version): Record<string, string> {
  const of = (part: Part): Version => versionOf(unit, part, version);
  if (unit.kind === "mount") return { size: of("unit") === "old" ? "1024k" : "2048k" };
  if (unit.kind === "socket") {
    return { address: `${runDirectory(graph)}/${unit.stem}.${unit.moves ? version : "old"}.sock` };
  }
  if (!isService(unit)) return {};
  return { unit: of("unit"), dropin: of("dropin"), program: of("program"), config: of("config") };
}

export function unitFiles(graph: Graph, version: Version): Files {
  const files: Files = new Map();
  const put = (name: string, entry: Entry) => files.set(`${UNIT_DIRECTORY}/${name}`, entry);
  for (const unit of graph.units) {
    if (unit.start === "absent" && version === "old") continue;
    const edges = graph.edges.filter(({ from, only }) =>
      from === unit && (only ?? version) === version
    );
    const relations = edges.flatMap((edge) => linesOf(graph, edge));
    const isInstance = unit.name.includes("@");
    if (isInstance) put(`${unit.name}.d/relations.conf`, file(["[Unit]", ...relations]));
    for (const { relation, to } of edges.filter((edge) => edge.link)) {
      put(`${unit.name}.${relation.toLowerCase()}/${to.name}`, link(`../${fileNameOf(to)}`));
    }
    put(
      fileNameOf(unit),
      file([
        "[Unit]",
        `Description=${versionOf(unit, "unit", version)}`,
        // High enough for the test's own starts, and still an end to any loop.
        "StartLimitBurst=20",
        "StartLimitIntervalSec=1h",
        ...unit.stopWhenUnneeded ? ["StopWhenUnneeded=yes"] : [],
        ...isInstance ? [] : relations,
        ...sectionOf(graph, unit, version),
        ...unit.settings?.[version] ? [unit.settings[version]] : [],
      ]),
    );
    if (!isService(unit)) continue;
    if (versionOf(unit, "dropin", version) === "new") {
      put(`${fileNameOf(unit)}.d/version.conf`, file(["[Service]", "Environment=DROPIN=new"]));
    }
    files.set(programOf(graph, unit), file(programText(graph, unit, version), 0o755));
    files.set(configOf(graph, unit), file([versionOf(unit, "config", version)]));
  }
  return files;
}

function linesOf({ units }: Graph, { from, relation, to, ordered, link }: Edge): string[] {
  const order = units.indexOf(from) > units.indexOf(to) ? "After" : "Before";
  return [
    ...link || relation === "After" ? [] : [`${relation}=${to.name}`],
    ...ordered ? [`${order}=${to.name}`] : [],
  ];
}

function sectionOf(graph: Graph, unit: Unit, version: Version): string[] {
  const marks = marksOf(graph, unit, version);
  switch (unit.kind) {
    case "target":
      return [];
    case "slice":
      return ["[Slice]"];
    case "socket":
      return ["[Socket]", `ListenStream=${marks.address}`];
    case "timer":
      return ["[Timer]", "AccuracySec=1ms", `OnActiveSec=${unit.fires ? "100ms" : "1h"}`];
    case "path":
      return ["[Path]", `PathChanged=${unit.fires ? configOf(graph, unit) : "/run/never"}`];
    case "mount":
      return [
        "[Mount]",
        "What=tmpfs",
        "Type=tmpfs",
        `Where=${mountPointOf(unit)}`,
        `Options=size=${marks.size}`,
      ];
    default:
      return [
        "[Service]",
        unit.kind === "remain" ? "Type=oneshot\nRemainAfterExit=yes" : `Type=${unit.kind}`,
        `Environment=UNIT=${marks.unit}`,
        `ExecStart=${programOf(graph, unit)} %n start`,
        `ExecReload=${programOf(graph, unit)} %n reload`,
        // Otherwise a one-shot that is stopped while it runs counts as failed.
        "SuccessExitStatus=SIGTERM",
        ...unit.slice ? [`Slice=${unit.slice.name}`] : [],
      ];
  }
}

function programText(graph: Graph, unit: Unit, version: Version): string[] {
  const note = `${runDirectory(graph)}/$1`;
  const program = versionOf(unit, "program", version);
  return [
    "#!/bin/sh",
    ...version === "new" && unit.prelude ? [unit.prelude] : [],
    `[ ! -e "${note}.poison" ] || exit 1`,
    `read -r config <${configOf(graph, unit)}`,
    `echo "config=$config" >"${note}.read"`,
    '[ "$2" = start ] || exit 0',
    `echo "pid=$$ unit=$UNIT dropin=\${DROPIN:-old} program=${program}" >"${note}.started"`,
    ...lasts(unit) && unit.kind !== "remain" ? ["exec sleep infinity"] : [],
    ...unit.trigger?.fires ? ["exec sleep 0.25"] : [],
  ];
}
