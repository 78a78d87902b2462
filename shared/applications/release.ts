// A release of an application, rendered for one node. This is what a node is sent, and keeps.

import { type ManifestEntry, splitPath } from "../files/manifest.ts";

export const APPLICATION_NAME = /^[a-z\d][a-z\d_-]{0,62}$/;

/** What `[files]` or a secret has set for one path. Any other file is root's, with its entry's mode. */
export interface FileRule {
  readonly mode?: number;
  /** As `chown` takes it. */
  readonly owner?: string;
  /** For a file that uses a secret: its text with placeholders, or empty if it has no such text. */
  readonly masked?: string;
}

export interface Release {
  readonly name: string;
  /** Empty if the manifest has none. */
  readonly version: string;
  /** The same on every node, and whatever the secrets are. */
  readonly id: string;
  readonly units: string[];
  readonly reload: string[];
  readonly validate?: string;
  readonly check?: string;
  /** In milliseconds. */
  readonly checkWithin: number;
  /** The secrets that its files hold, in the forms in which a log could show them. */
  readonly secrets: string[];
  /** By the path of its entry. */
  readonly rules: Record<string, FileRule>;
}

/** As in `shop 1.4.0 (5f0c21aa9b3e)`. */
export function describeRelease(
  { name, version, id }: Pick<Release, "name" | "version" | "id">,
): string {
  return `${name} ${version === "" ? id : `${version} (${id})`}`;
}

/** These entries in a valid order, with the directories that they lack. The first for a path counts. */
export function withParents(entries: readonly ManifestEntry[]): ManifestEntry[] {
  const byPath = new Map(entries.toReversed().map((entry) => [entry.path, entry]));
  for (const path of ["", ...byPath.keys()]) {
    for (let parent = splitPath(path)[0]; !byPath.has(parent); parent = splitPath(parent)[0]) {
      byPath.set(parent, { path: parent, type: "directory", mode: 0o755 });
    }
  }
  return [...byPath.keys()].sort().map((path) => byPath.get(path) as ManifestEntry);
}

/** For a message or a log, in which a program may have printed a secret. */
export function redact(text: string, secrets: readonly string[]): string {
  // A log has each line of a longer secret on a line of its own.
  const parts = secrets.flatMap((value) => value.split(/\r?\n/))
    .filter((part) => part.trim().length >= 4).sort((a, b) => b.length - a.length);
  return parts.reduce((it, part) => it.replaceAll(part, "[secret]"), text);
}
