import { UserError } from "../text/errors.ts";
import type { ManifestEntry } from "./manifest.ts";

export type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** A file that will be read. */
export interface Wanted {
  readonly index: number;
  /** The path of a file here that may be an earlier version of it. */
  readonly earlier?: string;
}

/** Files to write, wherever they come from: a tree, one file, or the other side of a transfer. */
export interface FileSource {
  readonly entries: readonly ManifestEntry[];
  /**
   * Names the files that will be read, in their order. Only a remote source needs to know.
   * @returns Whether it relies on files here. It can then be asked once more, and sends whole files.
   */
  request?(wanted: readonly Wanted[]): Promise<boolean>;
  /** The bytes of a file. Each part is valid until the next one is asked for. */
  read(index: number): Bytes;
}

/** @throws {UserError} Unless that entry is a file. */
export function fileAt(
  entries: readonly ManifestEntry[],
  index: number,
): ManifestEntry & { type: "file" } {
  const entry = entries[index];
  if (entry?.type === "file") return entry;
  throw new UserError("the other side asked for a file that was not offered");
}
