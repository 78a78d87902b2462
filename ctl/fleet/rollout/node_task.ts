import type { Progress } from "../../../shared/api/client/commands/helper.ts";
import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { excerpt } from "../../../shared/text/excerpt.ts";
import { printable } from "../../../shared/text/printable.ts";
import { print, printToStderr } from "../../terminal/output.ts";
import { paint } from "../../terminal/style.ts";
import type { SubcommandContext } from "../context.ts";
import { failureRecord } from "../failure.ts";
import { expandGlobs } from "../units/unit_names.ts";

const MAX_WARNINGS = 100;

/** What became of one node, or of one unit on it. `--json` prints these. */
export interface Outcome {
  readonly node: string;
  readonly unit?: string;
  readonly ok: boolean;
  readonly [detail: string]: unknown;
}

/** Something that goes on at the node whether or not anyone waits for it. */
export interface Pending {
  readonly unit: string;
  job?: number;
}

/** One node's share of a command: its outcomes, and its output, which can be held back. */
export class NodeTask {
  readonly node: NodeClient;
  readonly outcomes: Outcome[] = [];
  readonly pending = new Set<Pending>();
  state: "untouched" | "working" | "finished" = "untouched";
  progress: Progress | undefined;
  readonly #context: SubcommandContext;
  readonly #label: string;
  readonly #complaints: Set<string>;
  readonly #warnings: string[] = [];
  #noted = {};
  #held: (() => void)[] | undefined = [];

  /** Tasks share `complaints`, so that a failure common to all nodes is printed once. */
  constructor(
    context: SubcommandContext,
    name: string,
    labelled: boolean,
    complaints: Set<string>,
  ) {
    this.node = context.client.node(name);
    this.#context = context;
    this.#label = labelled ? `[${printable(name)}] ` : "";
    this.#complaints = complaints;
  }

  get isOneOfSeveral(): boolean {
    return this.#label !== "";
  }

  get ok(): boolean {
    return this.outcomes.every(({ ok }) => ok);
  }

  record(details: { unit?: string; ok?: boolean; [detail: string]: unknown } = {}): void {
    const warnings = this.#warnings.length > 0 && { warnings: this.#warnings.splice(0) };
    const { name: node } = this.node;
    this.outcomes.push({ node, ...details, ...this.#noted, ...warnings, ok: details.ok ?? true });
    this.#noted = {};
  }

  /** Adds details to the next outcome. */
  note(details: object): void {
    this.#noted = details;
  }

  /** Says something that does not fail the node. In JSON, it goes with the next outcome. */
  warn(text: string): void {
    if (this.#warnings.length === MAX_WARNINGS) return;
    const isLast = this.#warnings.length === MAX_WARNINGS - 1;
    const line = isLast ? "there are more warnings, which are not shown" : excerpt(text, 1000);
    this.#warnings.push(line);
    this.remark(printable(`Warning: ${line}`));
  }

  readonly showProgress = (progress: Progress): void => {
    this.progress = progress;
  };

  /** Prints lines of the result, unless JSON takes their place. */
  print(lines: string | readonly string[]): void {
    if (this.#context.options.has("json")) return;
    const label = this.#label && paint("cyan", this.#label);
    this.#emit(() => print([lines].flat().map((line) => label + line)));
  }

  /** Prints a line on stderr, unless JSON takes its place. */
  remark(line: string): void {
    if (!this.#context.options.has("json")) this.#emit(() => printToStderr(this.#label + line));
  }

  fail(error: unknown, details: { unit?: string; [detail: string]: unknown } = {}): void {
    this.record({ ...details, ok: false, error: failureRecord(error) });
    const complaint = this.#context.describeFailure(error, this.node.name, details.unit);
    if (this.#complaints.has(complaint)) return;
    this.#complaints.add(complaint);
    this.#emit(() => printToStderr(complaint));
  }

  /** The units that these names and globs stand for on this node. A glob that matches none fails. */
  async resolve(names: readonly string[]): Promise<readonly string[]> {
    if (this.#context.literalNames) return names;
    return await expandGlobs(this.node, names, (error, unit) => this.fail(error, { unit }));
  }

  /** Works on units in turn. One that fails does not keep the others from their turn. */
  async eachUnit(names: readonly string[], work: (unit: string) => Promise<void>): Promise<void> {
    for (const unit of await this.resolve(names)) {
      await work(unit).catch((error) => this.fail(error, { unit }));
    }
  }

  /** Prints what was held back, and from now on prints at once. */
  release(): void {
    const held = this.#held ?? [];
    this.#held = undefined;
    for (const output of held) output();
  }

  #emit(output: () => void): void {
    if (this.#held === undefined) output();
    else this.#held.push(output);
  }
}

/** Names tasks' nodes, with only the first `most` spelled out. */
export function nameNodes(tasks: readonly NodeTask[], most = Infinity): string {
  const names = tasks.slice(0, most).map(({ node }) => printable(node.name)).join(",");
  return tasks.length > most ? `${names} and ${tasks.length - most} more` : names || "none";
}
