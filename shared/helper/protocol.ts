// What a client and the helper on a node say to each other. The two can be of different releases.
// docs/internals/helper-protocol.md has the rules for changing this.
import type { Release } from "../applications/release.ts";
import type { FileChange } from "../files/change.ts";
import type { Copied, CopySettings } from "../transfer/copy.ts";
import type { Offer, Want } from "../transfer/messages.ts";

/** The first message. In version 1 the settings were an argument instead. */
export interface Request {
  readonly type: "request";
  readonly settings: unknown;
  /** The helper may compress what it sends. */
  readonly takesZstd?: boolean;
}

export interface Failure {
  readonly type: "failed";
  readonly message: string;
  /** What the node holds now. Without it, the node has begun no change that it must undo. */
  readonly state?: "undone" | "partly-undone" | "stuck";
  /** How the node differs from its earlier state. Each line begins with a path or a unit. */
  readonly differences?: string[];
  /** The last lines of the units or the check that have failed. */
  readonly log?: string[];
}

export type RequesterMessage = Request | Offer | Want | { readonly type: "confirmed" };

export type HelperMessage =
  | Offer
  | Want
  | Failure
  | { readonly type: "step" | "warning"; readonly text: string }
  | { readonly type: "confirm" }
  | { readonly type: "ready" }
  /** Part of a result that is a list. */
  | { readonly type: "item"; readonly item: unknown }
  | { readonly type: "done"; readonly result: unknown };

export const DEFAULT_SETTLE_MS = 1000;
/** Without `confirmWithin`, each step other than a unit's job gets this long. */
export const DEFAULT_STEP_MS = 60_000;

/** One run of `deploy`, `upgrade` or `rollback`, on however many nodes. */
export interface Roll {
  readonly id: string;
  /** In ISO 8601, by the client's clock. */
  readonly time: string;
  readonly nodes: string[];
}

/** Times are in milliseconds. */
export interface TransactionSettings {
  readonly by: string;
  readonly roll?: Roll;
  readonly validate?: string;
  readonly settle: number;
  readonly check?: string;
  readonly checkWithin?: number;
  readonly confirmWithin?: number;
  readonly discardPending?: boolean;
  readonly dryRun?: boolean;
}

export interface Deployment {
  /** Its number in the node's history. There is none if nothing was changed. */
  readonly id?: number;
  readonly changes: FileChange[];
  readonly restarted: string[];
  readonly stopped: string[];
  /** A node of 0.2.0 does not send it. */
  readonly reloaded?: string[];
  /** For a rollback, the number of what it undoes. */
  readonly undoes?: number;
  /** For a rollback of an application, the release that is then in effect, in words. */
  readonly release?: string;
  /** For a release: the node did not have it, even if no file differs. */
  readonly isNewRelease?: boolean;
  /** For a forced rollback, the files that had been changed since. */
  readonly overwritten?: string[];
  /** For a dry run, the number of the entry that each path comes from, if its diff may be shown. */
  readonly sources?: Record<string, number>;
  /** For a dry run, what the changed files hold now, by path, where that is a short text. */
  readonly texts?: Record<string, string>;
}

export const NO_CHANGE: Deployment = { changes: [], restarted: [], stopped: [], reloaded: [] };

/** Whether a deployment of this kind stays in effect until it is rolled back. */
export function canBeUndone(kind: string): boolean {
  return kind === "deploy" || kind === "upgrade";
}

export interface HistoryEntry {
  readonly id: number;
  readonly time: string;
  readonly kind: string;
  readonly by: string;
  readonly source: string;
  readonly result: "done" | "undone" | "partly-undone" | "rolled-back" | "pending" | "unreadable";
  /** Why it was undone. */
  readonly cause?: string;
  readonly paths: string[];
  /** A node of 0.2.0 does not send it, and never omits the paths. */
  readonly fileCount?: number;
  readonly restarted: string[];
  readonly app?: string;
  /** The id of its roll. */
  readonly roll?: string;
  /** What its undo has left different. */
  readonly differences?: string[];
}

/** What one roll has done on a node. One that has left no record there has the id 0. */
export interface SurveyEntry extends Pick<HistoryEntry, "id" | "time" | "kind" | "source" | "app"> {
  /** For a release: the node still has its files. */
  readonly isKept?: boolean;
  /** That of the application. */
  readonly version?: string;
  readonly result: HistoryEntry["result"] | "unchanged" | "refused";
  /** Only the last entries have their rolls' nodes. */
  readonly roll?: Roll;
  /** The same for the same files. A rollback has that of what it undoes. */
  readonly content?: string;
}

export interface Installation {
  /** As `uname -m` has it. */
  readonly machine: string;
  readonly version: string;
  /** Empty if the daemons run another build than the installed one. */
  readonly build: string;
  /** The program that manages the package, if bluechi came in one. */
  readonly packageManager?: "apt" | "dnf";
  readonly runsController: boolean;
}

export interface WindowSize {
  readonly rows: number;
  readonly columns: number;
}

/** What a session's client sends, beside the frames of its streams. */
export type SessionMessage =
  | { readonly type: "alive" }
  | ({ readonly type: "resize" } & WindowSize);

export interface SessionSettings {
  /** After this many milliseconds without a word from the client, the helper ends. */
  readonly silenceLimit: number;
}

export interface ShellSettings extends SessionSettings, WindowSize {
  /** The client's `TERM`. */
  readonly term: string;
  /** The code that its backspace key sends. */
  readonly erase?: number;
}

type Sourced = TransactionSettings & { readonly source: string };

export interface Requests {
  receive: { settings: CopySettings; result: Copied };
  send: { settings: { path: string; recursive: boolean }; result: null };
  deploy: { settings: Sourced & { restart: string[]; reload?: string[] }; result: Deployment };
  upgrade: { settings: Sourced; result: Deployment & { version: string } };
  rollback: {
    settings: TransactionSettings & {
      force: boolean;
      deployment?: number;
      app?: string;
      to?: string;
    };
    result: Deployment;
  };
  release: {
    /** With `isCatchingUp`, a node that has this release or a later one changes nothing. */
    settings: TransactionSettings & {
      release: Release;
      restart: string[];
      reload: string[];
      isCatchingUp?: boolean;
    };
    result: Deployment;
  };
  undeploy: { settings: TransactionSettings & { app: string }; result: Deployment };
  verify: { settings: null; result: { app: string; differences: string[] }[] };
  history: { settings: { omitsPaths: boolean } | null; result: HistoryEntry[] };
  survey: { settings: null; result: SurveyEntry[] };
  inspect: { settings: null; result: Installation };
  shell: { settings: ShellSettings; result: { exitCode: number } };
  forward: { settings: SessionSettings; result: never };
  ansible: { settings: SessionSettings; result: never };
}

export type RequestName = keyof Requests;
