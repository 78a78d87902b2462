// What a problem is, and how the same one on many nodes becomes one.
import { shellWord } from "../../../shared/text/shell_word.ts";
import type { BusPlace } from "../../cli/connect.ts";

/** The worst comes first. */
export const KINDS = [
  "controller",
  "contested",
  "offline",
  "silent",
  "undo",
  "restarting",
  "oom",
  "failed",
  "disk",
  "inodes",
  "memory",
  "roll",
  "catch-up",
  "flapping",
  "timer",
  "starting",
  "dependency",
  "certificate",
  "clock",
] as const;

/** Something that needs attention on one node. */
export interface Finding {
  readonly kind: typeof KINDS[number];
  /** Empty for what concerns the controller. */
  readonly node: string;
  /** The unit, mount point, application or certificate, if there is one. */
  readonly subject: string;
  /** Text from a node, not yet made printable. */
  readonly text: string;
  /** The words after `bluechi ctl` that tell more. Without them, it is `bluechi doctor`. */
  readonly next?: readonly string[];
  /** How bad it is. Findings that have this are one problem even if their texts differ. */
  readonly degree?: number;
}

export interface Problem extends Omit<Finding, "node" | "degree"> {
  /** The worst one comes first. */
  readonly nodes: readonly string[];
}

export function foldFindings(findings: readonly Finding[]): Problem[] {
  const keyOf = ({ kind, subject, text, degree }: Finding): string =>
    JSON.stringify([kind, subject, degree === undefined && text]);
  return [...Map.groupBy(findings, keyOf).values()].map((same): Problem => {
    const [{ kind, subject, text, next, node }] = same.sort((a, b) =>
      (b.degree ?? 0) - (a.degree ?? 0)
    );
    const nodes = [...new Set(same.map((it) => it.node))].filter(Boolean);
    return {
      kind,
      subject,
      nodes,
      text: same.every((it) => it.text === text) ? text : `${text} (on ${node})`,
      next,
    };
  }).sort((a, b) =>
    KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) || b.nodes.length - a.nodes.length ||
    (a.subject < b.subject ? -1 : Number(a.subject > b.subject))
  );
}

/** A line for a shell that reaches the same controller. */
export function ctlCommand(words: readonly string[], { bus, host }: BusPlace): string {
  return [
    "bluechi",
    "ctl",
    ...host ? ["--host", host] : [],
    ...bus === "user" ? ["--user"] : [],
    ...words,
  ].map(shellWord).join(" ");
}

/** Keeps a name such as `-.mount` from passing for an option. */
export function withOperands(verb: readonly string[], ...operands: string[]): string[] {
  return [...verb, ...operands.some((it) => it.startsWith("-")) ? ["--"] : [], ...operands];
}

export function nextCommand({ next }: Problem, place: BusPlace): string {
  return next ? ctlCommand(next, place) : "bluechi doctor";
}
