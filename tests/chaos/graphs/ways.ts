// The ways in which a deployment is made to fail, and some that only look as if it might.
import { dirname } from "node:path";
import type { Dice } from "./dice.ts";
import { file } from "./entry.ts";
import { addUnit, type Graph, type Relation, type Unit } from "./graph.ts";
import { replacedFileOf, type Trees } from "./tree.ts";
import { poisonOf, programOf, runDirectory, UNIT_DIRECTORY } from "./unit_files.ts";

/** What a way may change before the files are drawn. */
export interface Draft {
  dice: Dice;
  graph: Graph;
  /** A daemon that exists in both versions. */
  daemon: Unit;
  restart: Set<Unit>;
  reload: Set<Unit>;
}

export interface Twist {
  options?: string[];
  settleMs?: number;
  /** A service whose main process exits. It must do so within `--settle` to be noticed. */
  crasher?: Unit;
  /** The fault is in a unit that may never be started. It counts once `struckFileOf` exists. */
  onlyIfStruck?: boolean;
  /** A shell line to run just before the deployment. */
  prepare?: string;
  editTrees?: (trees: Trees) => unknown;
}

export type Way = (draft: Draft) => Twist;

export const struckFileOf = (graph: Graph): string => `${runDirectory(graph)}/struck`;

function withPrelude(unit: Unit, prelude: string): Unit {
  unit.changes.add("program");
  return Object.assign(unit, { prelude });
}

function withSetting(unit: Unit, setting: string): Unit {
  return Object.assign(unit, { settings: { new: setting } });
}

function named({ restart }: Draft, unit: Unit): Unit {
  restart.add(unit);
  return unit;
}

/** A service that is not named, but that a restart of the daemon restarts. */
function follower(draft: Draft, relations: readonly Relation[]): Unit {
  const { graph, dice, daemon } = draft;
  const from = addUnit(graph, "exec");
  daemon.start = "running";
  const to = named(draft, daemon);
  graph.edges.push({ from, relation: dice.pick(relations), to, ordered: true });
  return from;
}

function failingCheck(command: (path: string, draft: Draft) => string): Way {
  return (draft) => ({
    options: ["--check", `${command(replacedFileOf(draft.graph), draft)}; false`],
  });
}

function deleteHidden({ id }: Graph): string {
  const places = `/srv/${id} /opt/${id} ${UNIT_DIRECTORY}`;
  return `find ${places} ! -type d \\( -name '.*' -o -name '*.old' \\) -delete`;
}

export const FAULTS: Record<string, Way> = {
  "crash at once": (draft) => ({ crasher: named(draft, withPrelude(draft.daemon, "exit 1")) }),
  "crash a little later": (draft) => ({
    crasher: named(draft, withPrelude(draft.daemon, "sleep 0.2; exit 1")),
    settleMs: 600,
  }),
  "crash and restart": (draft) => {
    withSetting(draft.daemon, "Restart=always\nRestartSec=20ms");
    return { crasher: named(draft, withPrelude(draft.daemon, "exit 1")) };
  },
  "crash with the old files too": (draft) => ({
    crasher: named(draft, draft.daemon),
    prepare: `: >${poisonOf(draft.graph, draft.daemon)}`,
  }),
  "crash after deleting hidden files": (draft) => ({
    crasher: named(draft, withPrelude(draft.daemon, `${deleteHidden(draft.graph)}; exit 1`)),
  }),
  "crash of a dependent": (draft) => {
    const unit = follower(draft, ["Requires", "BindsTo", "PartOf", "Requisite"]);
    withPrelude(unit, `: >${struckFileOf(draft.graph)}; exit 1`);
    return { crasher: unit, onlyIfStruck: true };
  },
  "slow ExecStartPre fails in a member": (draft) => {
    const { graph, daemon } = draft;
    const to = follower(draft, ["BindsTo", "PartOf"]);
    graph.edges.push({ from: daemon, relation: "Wants", to, ordered: false });
    withSetting(to, `ExecStartPre=sh -c 'sleep 0.8; : >${struckFileOf(graph)}; exit 1'`);
    return { onlyIfStruck: true };
  },
  "program is not executable": (draft) => {
    const crasher = named(draft, withPrelude(draft.daemon, ":"));
    const path = programOf(draft.graph, crasher);
    return { crasher, editTrees: ({ deployed }) => deployed.get(path)!.mode = 0o644 };
  },
  "required unit is missing": (draft) => {
    named(draft, withSetting(draft.daemon, `[Unit]\nRequires=${draft.graph.id}_missing.service`));
    return {};
  },
  "socket cannot listen": (draft) => {
    const trigger = named(draft, addUnit(draft.graph, "socket"));
    addUnit(draft.graph, "exec", { stem: trigger.stem, trigger });
    withSetting(trigger, "ListenStream=\nListenStream=/proc/nowhere/socket");
    return {};
  },
  "bad mount option": (draft) => {
    named(draft, withSetting(addUnit(draft.graph, "mount"), "Options=size=plenty"));
    return {};
  },
  "bad setting in a unit that is not named": ({ graph, dice }) => {
    const { name } = addUnit(graph, "exec", { start: dice.pick(["running", "stopped"]) });
    const dropIn = file(["[Service]", "ExecStart=/bin/true"]);
    const path = `${UNIT_DIRECTORY}/${name}.d/second.conf`;
    return { editTrees: ({ deployed }) => deployed.set(path, dropIn) };
  },
  "bad key in a Quadlet file": ({ graph }) => {
    const path = `/etc/containers/systemd/${graph.id}_quadlet.container`;
    return { editTrees: ({ deployed }) => deployed.set(path, file(["[Container]", "Imagine=x"])) };
  },
  "reload fails": ({ graph, reload }) => {
    reload.add(withPrelude(addUnit(graph, "exec"), '[ "$2" = start ] || exit 1'));
    return {};
  },
  "validation fails": () => ({ options: ["--validate", "false"] }),
  "check fails": failingCheck(() => ":"),
  "check fails at every retry": () => ({ options: ["--check=false", "--check-within=300ms"] }),
  "check hangs": () => ({ options: ["--check", "exec sleep 20", "--confirm-within=1s"] }),
  "check damages a file": failingCheck((path, { dice }) =>
    dice.pick([
      `echo damage >>${path}`,
      `chmod 666 ${path}; chown 2:2 ${path}; setfattr -n user.damage -v 1 ${path}`,
      `rm ${path}`,
      `rm ${path}; mkdir ${path}`,
      `rm -r ${dirname(path)}`,
    ])
  ),
  "check deletes hidden files": failingCheck((_, { graph }) => deleteHidden(graph)),
  "check stops a named unit": failingCheck((_, draft) =>
    `systemctl stop ${named(draft, draft.daemon).name}`
  ),
  "check writes into a new directory": ({ graph }) => ({
    options: ["--check", `: >/srv/${graph.id}/cache/state; false`],
    editTrees: ({ deployed }) => deployed.set(`/srv/${graph.id}/cache/seed`, file(["new"])),
  }),
};

export const HARMLESS: Record<string, Way> = {
  "none": () => ({}),
  "none: checks see the new files": ({ graph }) => {
    const check = `grep -q new ${replacedFileOf(graph)}`;
    return { options: ["--validate", check, "--check", check] };
  },
  "none: check passes at a retry": ({ graph }) => {
    const tried = `${runDirectory(graph)}/tried`;
    return { options: ["--check", `[ -e ${tried} ] || ! : >${tried}`, "--check-within=20s"] };
  },
  "none: check deletes hidden files": ({ graph }) => ({
    options: ["--check", deleteHidden(graph)],
  }),
  "none: slow start": (draft) => {
    named(draft, withSetting(draft.daemon, "ExecStartPre=sleep 0.5"));
    return {};
  },
  "none: excluded file": ({ graph }) => ({
    options: ["--exclude", "*.swp"],
    editTrees: ({ leftOut }) => leftOut.set(`/srv/${graph.id}/main/main.swp`, file(["new"])),
  }),
  "none: member is at its start limit": (draft) => {
    const { graph } = draft;
    const limit = "Restart=always\nRestartSec=1ms\n[Unit]\nStartLimitBurst=3";
    const to = addUnit(graph, "exec", { start: "failed", settings: { old: limit, new: limit } });
    const from = named(draft, addUnit(graph, "target"));
    graph.edges.push({ from, relation: "Wants", to: withPrelude(to, ":"), ordered: true });
    return {};
  },
};
