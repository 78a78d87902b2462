import { lstat, readdir, readlink, realpath, stat } from "node:fs/promises";
import { dirname, join, relative, resolve } from "node:path";
import { fileError, UserError } from "../text/errors.ts";
import { readChunks, sha256Of } from "./contents.ts";
import { type ManifestEntry, MAX_ENTRIES } from "./manifest.ts";
import { fileAt, type FileSource } from "./source.ts";

export interface ScanOptions {
  readonly recursive: boolean;
  /** Refuses a link that leads out of the root. */
  readonly confined?: boolean;
}

async function checkLink(root: string, path: string, target: string): Promise<void> {
  const realRoot = await realpath(root);
  const written = resolve(realRoot, dirname(path), target);
  // A link may lead to a file that only the nodes have.
  const followed = await realpath(join(root, path)).catch(() => written);
  const isInside = (it: string): boolean => !/^\.\.(\/|$)/.test(relative(realRoot, it));
  if (!target.startsWith("/") && isInside(written) && isInside(followed)) return;
  throw new UserError(
    `The link ${
      join(root, path)
    } leads to ${target}, out of ${root}: make it a relative link that stays inside, or copy the file`,
  );
}

/** A file or a tree on this machine, as it is now. Links in a tree stay links. @throws {UserError} */
export async function scanFiles(root: string, options: ScanOptions): Promise<FileSource> {
  const entries: ManifestEntry[] = [];

  async function add(path: string): Promise<void> {
    const whole = join(root, path);
    const fail = (error: unknown): never => {
      if (!path.includes("\ufffd")) throw fileError("read", whole, error);
      throw new UserError(`Cannot read ${whole}: its name is not UTF-8`);
    };
    if (entries.length === MAX_ENTRIES) {
      throw new UserError(`${root} holds more than ${MAX_ENTRIES} files: send an archive`);
    }
    const status = await (path === "" ? stat : lstat)(whole).catch(fail);
    const mode = status.mode & 0o777;

    if (status.isFile()) {
      const { size } = status;
      entries.push({ path, mode, type: "file", size, sha256: await sha256Of(whole, size) });
    } else if (status.isSymbolicLink()) {
      const target = await readlink(whole).catch(fail);
      if (options.confined) await checkLink(root, path, target);
      entries.push({ path, mode, type: "link", target });
    } else if (status.isDirectory()) {
      if (!options.recursive) throw new UserError(`${whole} is a directory: use -r`);
      entries.push({ path, mode, type: "directory" });
      for (const name of (await readdir(whole).catch(fail)).sort()) {
        await add(join(path, name));
      }
    } else throw new UserError(`Cannot copy ${whole}: it is no file, directory or link`);
  }

  await add("");
  return {
    entries,
    read(index): AsyncIterable<Uint8Array> {
      const { path, size } = fileAt(entries, index);
      return readChunks(join(root, path), size);
    },
  };
}
