// The list of files that one side of a transfer offers to the other.
import { UserError } from "../text/errors.ts";
import { excerpt } from "../text/excerpt.ts";

export const MAX_ENTRIES = 50_000;

export type Content =
  | { readonly type: "file"; readonly size: number; readonly sha256: string }
  | { readonly type: "link"; readonly target: string }
  | { readonly type: "directory" };

/** The first entry is the root, with an empty path. Each other one follows its directory. */
export type ManifestEntry = Content & { readonly path: string; readonly mode: number };

function isName(name: string): boolean {
  return !["", ".", ".."].includes(name) && !name.includes("\0");
}

/** The bits of a mode that are passed on. A program's set-ID bits would pass to its new owner. */
export function offeredMode(type: Content["type"], mode: number): number {
  return mode & (type === "directory" ? 0o3777 : 0o777);
}

function isWellFormed(entry: ManifestEntry): boolean {
  if (typeof entry?.path !== "string" || offeredMode(entry.type, entry.mode) !== entry.mode) {
    return false;
  }
  if (entry.type === "link") {
    return typeof entry.target === "string" && /^[^\0]+$/.test(entry.target);
  }
  if (entry.type !== "file") return entry.type === "directory";
  return Number.isSafeInteger(entry.size) && entry.size >= 0 && /^[\da-f]{64}$/.test(entry.sha256);
}

/** Splits an entry's path into that of its directory, and its own name. */
export function splitPath(path: string): [directory: string, name: string] {
  const at = path.lastIndexOf("/");
  return [path.slice(0, Math.max(at, 0)), path.slice(at + 1)];
}

/** @throws {UserError} Unless every entry lies inside the root, and none lies behind a link. */
export function checkManifest(entries: readonly ManifestEntry[]): void {
  if (!Array.isArray(entries) || entries.length === 0 || entries.length > MAX_ENTRIES) {
    throw new UserError("the other side has sent no list of files");
  }
  const types = new Map<string, ManifestEntry["type"]>();
  for (const entry of entries as readonly ManifestEntry[]) {
    const isInside = (): boolean => {
      if (types.size === 0) return entry.path === "" && entry.type !== "link";
      const [directory, name] = splitPath(entry.path);
      return types.get(directory) === "directory" && isName(name) && !entry.path.startsWith("/");
    };
    if (!isWellFormed(entry) || !isInside() || types.has(entry.path)) {
      throw new UserError(
        `the other side has offered a bad file: ${excerpt(JSON.stringify(entry))}`,
      );
    }
    types.set(entry.path, entry.type);
  }
}
