import { lstatSync, readdirSync, readlinkSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileError, UserError } from "../text/errors.ts";
import { octal } from "./change.ts";
import { readChunks, sha256Of } from "./contents.ts";
import { type ManifestEntry, MAX_ENTRIES, offeredMode } from "./manifest.ts";
import { fileAt, type FileSource } from "./source.ts";

export interface ScanOptions {
  readonly recursive: boolean;
  /** Takes a path below the root. A directory is left out with all that it holds. */
  excludes?(path: string): boolean;
  onWarning?(text: string): void;
  /** With this, what cannot be read below the root is left out instead of failing the scan. */
  onUnreadable?(error: UserError): void;
}

/** A file or a tree on this machine, as it is now. Links in a tree stay links. @throws {UserError} */
export async function scanFiles(root: string, options: ScanOptions): Promise<FileSource> {
  const entries: ManifestEntry[] = [];

  /** Adds one entry. @returns The names in it, if it is a directory. */
  async function add(path: string, whole: string): Promise<string[]> {
    const status = path === "" ? statSync(whole) : lstatSync(whole);
    const { size } = status;
    if (status.isDirectory()) {
      if (!options.recursive) throw new UserError(`${whole} is a directory: use -r`);
      const names = readdirSync(whole).sort();
      entries.push({ path, mode: offeredMode("directory", status.mode), type: "directory" });
      return names;
    }
    const mode = offeredMode("file", status.mode);
    if (status.isFile()) {
      entries.push({ path, mode, type: "file", size, sha256: await sha256Of(whole, size) });
    } else if (status.isSymbolicLink()) {
      entries.push({ path, mode, type: "link", target: readlinkSync(whole) });
    } else throw new UserError(`Cannot copy ${whole}: it is not a file, a directory or a link`);
    if (mode !== (status.mode & 0o7777)) {
      options.onWarning?.(
        `${whole} has mode ${octal(status.mode & 0o7777)}, and is sent as ${octal(mode)}`,
      );
    }
    return [];
  }

  async function walk(path: string): Promise<void> {
    if (entries.length === MAX_ENTRIES) {
      throw new UserError(`${root} holds more than ${MAX_ENTRIES} files: send an archive`);
    }
    const whole = join(root, path);
    const names = await add(path, whole).catch((cause) => {
      const error = path.includes("\ufffd")
        ? new UserError(`Cannot read ${whole}: its name is not UTF-8`)
        : fileError("read", whole, cause);
      if (path === "" || options.onUnreadable === undefined) throw error;
      options.onUnreadable(error);
      return [];
    });
    for (const child of names.map((name) => join(path, name))) {
      if (!options.excludes?.(child)) await walk(child);
    }
  }

  await walk("");
  return {
    entries,
    read(index): AsyncIterable<Uint8Array> {
      const { path, size } = fileAt(entries, index);
      return readChunks(join(root, path), size);
    },
  };
}

/** For a copy that has gone on past files that it could not read. @throws {UserError} If there were any. */
export function reportUnreadable(errors: readonly UserError[]): void {
  if (errors.length === 0) return;
  throw new UserError(`Copied all but these. ${errors.map(({ message }) => message).join(". ")}`);
}
