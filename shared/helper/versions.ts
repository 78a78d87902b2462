// What each released version of the helper's protocol knows.

import type { ManifestEntry } from "../files/manifest.ts";
import { DEFAULT_STEP_MS, type TransactionSettings } from "./protocol.ts";

export const HELPER_VERSION = "2";

const TRANSACTION = ["by", "check", "settle", "confirmWithin", "dryRun"];

/** The requests of version 1, which bluechi 0.2.0 speaks, with their fields. */
const VERSION_1: Record<string, readonly string[] | undefined> = {
  receive: ["path", "name", "mode", "owner", "dryRun"],
  send: ["path", "recursive"],
  deploy: [...TRANSACTION, "source", "restart"],
  upgrade: [...TRANSACTION, "source"],
  rollback: [...TRANSACTION, "force"],
  history: [],
  inspect: [],
};

/** What version 1 lacks of a request: its name, or the fields that are set. */
export function unknownToVersion1(name: string, settings: unknown): string[] {
  const fields = Object.hasOwn(VERSION_1, name) ? VERSION_1[name] : undefined;
  if (fields === undefined) return [name];
  return Object.entries(settings ?? {})
    .filter(([field, value]) => value !== undefined && !fields.includes(field)).map(([field]) =>
      field
    );
}

/** The settings without what only describes them, and with what version 1 has no default for. */
export function settingsForVersion1(settings: unknown): unknown {
  if (Object.hasOwn(settings ?? {}, "omitsPaths")) return null;
  const { settle, confirmWithin } = (settings ?? {}) as Partial<TransactionSettings>;
  if (settle === undefined) return settings;
  const limit = confirmWithin ?? DEFAULT_STEP_MS + settle;
  return { ...settings as object, roll: undefined, confirmWithin: limit };
}

/** Version 1 knows neither sticky nor set-group-ID directories. */
export function entriesForVersion1(entries: readonly ManifestEntry[]): ManifestEntry[] {
  return entries.map((entry) => ({ ...entry, mode: entry.mode & 0o777 }));
}

/** How every release refuses a version or a request that it does not know. */
export function tooOldMessage(release: string): string {
  return `bluechi ${release} on this node cannot do that: upgrade it`;
}

/** The release that has sent such a refusal. Undefined for any other message. */
export function releaseThatRefuses(message: string): string | undefined {
  const release = message.split(" ")[1];
  return message === tooOldMessage(release) ? release : undefined;
}
