// Looks at a node with the system's own tools, in one shell call.
import type { Node } from "../../support/cluster/mod.ts";
import { waitFor } from "../../support/cluster/mod.ts";
import type { Graph, Unit } from "./graph.ts";
import { mountPointOf, runDirectory, UNIT_DIRECTORY } from "./unit_files.ts";
import { struckFileOf } from "./ways.ts";

export interface FileState {
  type: string;
  /** A file's SHA-256, or a link's target. */
  content: string;
  mode: string;
  owner: string;
  /** Every extended attribute, which includes ACLs and capabilities. */
  xattrs: string;
}

export interface UnitState {
  running: boolean;
  /** From `systemctl show`. */
  properties: Record<string, string>;
  /** What it shows of the version that it runs. See `marksOf`. */
  marks: Record<string, string>;
}

export interface Snapshot {
  files: Map<string, FileState>;
  units: Map<string, UnitState>;
  /** Whether a planted fault has noted that it took effect. */
  struck: boolean;
  /** The units that are still changing. */
  busy: string[];
}

const PLACES = `/opt /srv /etc/containers ${UNIT_DIRECTORY}`;
const PROPERTIES = [
  ...["LoadState", "ActiveState", "SubState", "Result", "Job", "MainPID"],
  ...["Description", "Environment", "StateChangeTimestampMonotonic"],
  ...["ExecMainStartTimestampMonotonic", "ExecMainExitTimestampMonotonic"],
];
const TYPES: Record<string, string> = {
  "regular file": "file",
  "regular empty file": "file",
  "symbolic link": "link",
};

/** Waits until the graph's units hold still. After `timeoutMs` it gives a snapshot that is busy. */
export async function observe(node: Node, graph: Graph, timeoutMs: number): Promise<Snapshot> {
  let last: Snapshot | undefined;
  await waitFor("the units to hold still", async () => {
    last = undefined;
    last = parse(graph, await node.mustRun(scriptOf(graph)));
    return last.busy.length === 0;
  }, { timeoutMs }).catch((error) => {
    if (!last) throw error;
  });
  return last!;
}

/** It asks systemd first and last. Equal answers show that nothing moved in between. */
function scriptOf(graph: Graph): string {
  const show = `systemctl show --all -p ${PROPERTIES} ${graph.units.map((u) => u.name).join(" ")}`;
  const mounts = graph.units.filter(({ kind }) => kind === "mount").map(mountPointOf);
  return [
    `set -e; ${show}`,
    `find ${PLACES} -exec stat -c '%n\t%F\t%a\t%u:%g' {} +`,
    `find ${PLACES} -type f -exec sha256sum {} + -o -type l -printf '%l  %p\\n'`,
    `getfattr -R -P -h -d -m - -e hex --absolute-names ${PLACES}`,
    `cd ${runDirectory(graph)}; grep -sH . *.started *.read || :`,
    // systemd shows the address and size in the unit file. Only the kernel knows those in use.
    `grep -oh '${runDirectory(graph)}/.*' /proc/net/unix || :`,
    mounts.length > 0 ? `stat -f -c '%n %b %S' ${mounts.join(" ")} 2>/dev/null || :` : ":",
    `[ ! -e ${struckFileOf(graph)} ] || echo struck`,
    show,
  ].join("\necho ---\n");
}

function parse(graph: Graph, output: string): Snapshot {
  const [first, stats, contents, xattrs, notes, sockets, mounts, struck, last] = output
    .split(/^---\n/m);
  const [earlier, blocks] = [first, last].map((text) => text.trim().split("\n\n"));
  const [units, busy] = [new Map<string, UnitState>(), [] as string[]];
  for (const [at, unit] of graph.units.entries()) {
    const properties = pairsOf(linesOf(blocks[at]));
    const running = !["inactive", "failed"].includes(properties.ActiveState);
    const state = { running, properties, marks: marksIn(unit, notes, sockets, mounts) };
    units.set(unit.name, state);
    if (earlier[at] !== blocks[at] || isBusy(unit, state)) busy.push(unit.name);
  }
  return { files: filesIn(stats, contents, xattrs), units, struck: struck !== "", busy };
}

function isBusy(unit: Unit, { properties, marks }: UnitState): boolean {
  const { ActiveState, SubState, Job, MainPID = "0" } = properties;
  return Boolean(Job) || !["active", "inactive", "failed"].includes(ActiveState) ||
    (unit.kind === "timer" && unit.fires === true && SubState === "waiting") ||
    // A program that has not noted its version is either about to, or about to crash.
    (MainPID !== "0" && MainPID !== marks.pid);
}

function marksIn({ name, stem, kind }: Unit, notes: string, sockets: string, mounts: string) {
  if (kind === "socket") {
    const addresses = linesOf(sockets).filter((path) => path.includes(`/${stem}.`));
    return { address: addresses.sort().join(" and ") || "none" };
  }
  if (kind === "mount") {
    const [, blocks, size] = linesOf(mounts).find((it) => it.includes(stem))?.split(" ") ?? [];
    return { size: `${Number(blocks) * Number(size) / 1024}k` };
  }
  const own = linesOf(notes).filter((line) => line.startsWith(`${name}.`));
  return pairsOf(own.flatMap((line) => line.split(":")[1].split(" ")));
}

function filesIn(stats: string, contents: string, xattrs: string): Map<string, FileState> {
  const files = new Map<string, FileState>();
  for (const line of linesOf(stats)) {
    const [path, type, mode, owner] = line.split("\t");
    files.set(path, { type: TYPES[type] ?? type, content: "", mode, owner, xattrs: "" });
  }
  for (const line of linesOf(contents)) {
    const [content, path] = line.split("  ");
    files.get(path)!.content = content;
  }
  for (const block of xattrs.split("# file: ").slice(1)) {
    const [path, ...attributes] = linesOf(block);
    files.get(path)!.xattrs = attributes.sort().join(" ");
  }
  return files;
}

function linesOf(text: string): string[] {
  return text.split("\n").filter(Boolean);
}

function pairsOf(items: string[]): Record<string, string> {
  return Object.fromEntries(items.map((item) => item.split(/=(.*)/, 2)));
}
