// Holds what bluechi reported against what the node shows. Each function returns its complaints.
import {
  deployedFiles,
  fileDifferences,
  unitDifferences,
  versionDifferences,
} from "./differences.ts";
import { isPlainlyGood, namedUnits } from "./expectations.ts";
import { lasts, type Unit, type Version } from "./graph.ts";
import type { Snapshot } from "./observer.ts";
import type { Plan } from "./plan.ts";
import { marksOf } from "./unit_files.ts";

/** The exit code, and the node's object in the output of `--json`. */
export interface Answer {
  code: number;
  ok?: boolean;
  result?: string;
  differences?: string[];
}

const FAILURES = ["unchanged", "undone", "partly-undone", "stuck"];

export function judgeDeployment(
  plan: Plan,
  before: Snapshot,
  answer: Answer,
  after: Snapshot,
): string[] {
  const complaints = judgeForm(answer);
  if (complaints.length > 0) return complaints;
  if (!answer.ok) {
    if (isPlainlyGood(plan, before)) complaints.push("A good deployment was reported as a failure");
    return [...complaints, ...judgeFailure(plan, "old", before, answer, after)];
  }
  if (plan.faulty && (after.struck || !plan.onlyIfStruck)) {
    complaints.push("A planted fault was reported as a success");
  }
  return [
    ...complaints,
    ...fileDifferences(deployedFiles(plan, before), after),
    ...judgeNewVersion(plan, before, after),
    ...newlyBroken(before, after),
  ];
}

/** @param first Before the deployment. @param before After it, and before the rollback. */
export function judgeRollback(
  plan: Plan,
  first: Snapshot,
  before: Snapshot,
  answer: Answer,
  after: Snapshot,
): string[] {
  const complaints = judgeForm(answer);
  if (complaints.length > 0) return complaints;
  if (!answer.ok) {
    if (isPlainlyGood(plan, first)) complaints.push("A good rollback was reported as a failure");
    return [...complaints, ...judgeFailure(plan, "new", before, answer, after)];
  }
  const running = namedUnits(plan, first).filter(({ name }) => after.units.get(name)!.running);
  return [
    ...fileDifferences(first.files, after),
    ...running.flatMap((unit) => versionDifferences(plan, unit, "old", after)),
  ];
}

/** Every tree differs from the node's files, so the only success is "done". */
function judgeForm({ code, ok, result = "missing" }: Answer): string[] {
  const agrees = ok ? code === 0 && result === "done" : code !== 0 && FAILURES.includes(result);
  return agrees ? [] : [`Exit code ${code}, ok ${ok} and result ${result} are no valid answer`];
}

/** All is as before, except for what the answer lists. */
function judgeFailure(
  plan: Plan,
  version: Version,
  before: Snapshot,
  { result, differences = [] }: Answer,
  after: Snapshot,
): string[] {
  const listed = result === "partly-undone" || result === "stuck" ? differences : [];
  const subjects = [...before.files.keys(), ...after.files.keys(), ...after.units.keys()]
    .filter((subject) => listed.some((line) => line.startsWith(`${subject} `)));
  // A directory that is listed stands for what is in it.
  const isListed = (line: string): boolean =>
    subjects.some((subject) => line.startsWith(`${subject} `) || line.startsWith(`${subject}/`));
  return [
    ...fileDifferences(before.files, after),
    ...unitDifferences(plan, version, before, after),
    ...after.busy.map((name) => `${name} does not hold still`),
  ].filter((line) => !isListed(line));
}

function judgeNewVersion(plan: Plan, before: Snapshot, after: Snapshot): string[] {
  const { graph } = plan;
  const [ran, runs] = [before, after].map(({ units }) => ({ name }: Unit) =>
    units.get(name)!.running
  );
  const named = namedUnits(plan, before);
  const renewed = graph.units.filter((unit) =>
    named.includes(unit) || (unit.moves && ran(unit)) ||
    (unit.trigger?.kind === "socket" && named.includes(unit.trigger) && ran(unit))
  );
  // A service that did not run may be left for its socket, timer or path to start.
  const mustRun = new Set(
    named.filter((unit) => ran(unit) || !unit.trigger || !runs(unit.trigger)),
  );
  if (isPlainlyGood(plan, before)) {
    for (const unit of graph.units.filter(ran)) mustRun.add(unit);
    for (const { from, relation, to, only } of graph.edges) {
      const isMember = from.kind === "target" && relation === "Wants" && only !== "old";
      if (isMember && named.includes(from)) mustRun.add(to);
    }
  }
  const isStale = (unit: Unit): boolean =>
    after.units.get(unit.name)!.marks.config !== marksOf(graph, unit, "new").config;
  return [
    ...[...mustRun].filter((unit) => lasts(unit) && !runs(unit))
      .map(({ name }) => `${name} is not running`),
    ...renewed.filter(runs).flatMap((unit) => versionDifferences(plan, unit, "new", after)),
    ...plan.reload.filter((unit) => runs(unit) && isStale(unit))
      .map(({ name }) => `${name} has not read its new config`),
  ];
}

function newlyBroken(before: Snapshot, after: Snapshot): string[] {
  const broken = [["ActiveState", "failed"], ["LoadState", "bad-setting"], ["LoadState", "error"]];
  return [...after.units].flatMap(([name, { properties }]) =>
    broken.filter(([key, value]) =>
      properties[key] === value && before.units.get(name)!.properties[key] !== value
    ).map(([, value]) => `${name} is now ${value}`)
  );
}
