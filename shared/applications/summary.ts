// What a node tells anyone of its applications and rolls. The helper writes it, and the agent serves it.

export const SUMMARY_DIRECTORY = "/var/lib/bluechi/applications";
export const SUMMARY_FILE = `${SUMMARY_DIRECTORY}/index.json`;

export interface SummaryRow {
  readonly app: string;
  readonly version: string;
  readonly release: string;
  readonly state: "deployed" | "changing" | "partly-undone" | "stuck" | "damaged" | "removed";
  /** When that release was deployed, and by whom. */
  readonly time: string;
  readonly by: string;
  /** The time of the last roll of this application that has held here. */
  readonly given: string;
  readonly units: readonly string[];
}

export interface Summary {
  readonly version: 1;
  readonly applications: readonly SummaryRow[];
}

export const ROLLS_FILE = `${SUMMARY_DIRECTORY}/rolls.json`;

/** A node's part in a roll, of an application or not. The fields are those of its health record. */
export interface RollRow
  extends Readonly<Record<"id" | "time" | "kind" | "app" | "version" | "by" | "result", string>> {
  readonly nodes: number;
  /** Their names, until a later roll supersedes it. */
  readonly names?: readonly string[];
  /** When it got its result, in milliseconds since 1970. */
  readonly changed: number;
}

export interface RollList {
  readonly version: 1;
  /** Oldest first. */
  readonly rolls: readonly RollRow[];
}
