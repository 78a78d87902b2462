// One side offers files. The other names those that it lacks, and their content follows.
import type { ManifestEntry } from "../files/manifest.ts";
import { fileAt } from "../files/source.ts";
import type { Blocks, Signature } from "./delta.ts";

export interface Offer {
  readonly type: "offer";
  readonly entries: readonly ManifestEntry[];
  /** Its sender understands `signatures`. */
  readonly sendsPieces?: boolean;
}

export interface Want {
  readonly type: "want";
  readonly files: readonly number[];
  /** With this, even if it is empty, the files come in pieces. Otherwise their raw bytes follow. */
  readonly signatures?: Readonly<Record<number, Signature>>;
  /** Another `want` may follow these files. */
  readonly hasSequel?: boolean;
}

/** `length` raw bytes follow a `bytes`. */
export type Piece =
  | { readonly type: "bytes"; readonly length: number }
  | ({ readonly type: "blocks" } & Blocks);

/** Counts the files' content, however it travels. */
export type OnProgress = (bytes: number, totalBytes: number) => void;

export function totalSize(entries: readonly ManifestEntry[], indexes: readonly number[]): number {
  return indexes.reduce((sum, index) => sum + fileAt(entries, index).size, 0);
}
