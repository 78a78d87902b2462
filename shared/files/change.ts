import type { Content } from "./manifest.ts";

/** An owner that is left out is not changed. */
export interface Access {
  readonly mode: number;
  readonly uid?: number;
  readonly gid?: number;
}

export type FileState = Content & Access;

/** A path that is created has no `before`, and one that is removed has no `after`. */
export interface FileChange {
  readonly path: string;
  readonly before?: FileState;
  readonly after?: FileState;
}
