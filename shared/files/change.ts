// The state of a file, and a change from one state to another.
import type { Content } from "./manifest.ts";
import type { Wanted } from "./source.ts";

/** Extended attributes, with their values in base64. */
export type Xattrs = Readonly<Record<string, string>>;

export const ACL = "system.posix_acl_access";

/** What is left out stays as the system makes it for a new file. */
export interface Attributes {
  readonly mode: number;
  readonly uid?: number;
  readonly gid?: number;
  readonly xattrs?: Xattrs;
}

export type FileState = Content & Attributes;

/** A path that is created has no `before`, and one that is removed has no `after`. */
export interface FileChange {
  readonly path: string;
  readonly before?: FileState;
  readonly after?: FileState;
}

export function sizeOf(state: Content | undefined): number {
  return state?.type === "file" ? state.size : 0;
}

export function isOfDirectory({ before, after }: FileChange): boolean {
  return (after ?? before)?.type === "directory";
}

function hasSameContent(a: Content | undefined, b: Content | undefined): boolean {
  if (a?.type === "file" && b?.type === "file") return a.sha256 === b.sha256;
  if (a?.type === "link" && b?.type === "link") return a.target === b.target;
  return a?.type === b?.type;
}

/** Whether a change needs bytes that the present file does not have. */
export function needsBytes({ before, after }: FileChange): boolean {
  return after?.type === "file" && !hasSameContent(before, after);
}

/** The files whose bytes these changes need, each with the file that it replaces. */
export function wantedFor(changes: readonly (FileChange & { index: number })[]): Wanted[] {
  return changes.filter(needsBytes).map(({ index, path, before }) => (
    { index, earlier: before?.type === "file" ? path : undefined }
  ));
}

export function octal(mode: number): string {
  return mode.toString(8).padStart(4, "0");
}

/**
 * How `present` differs from `wanted`, as phrases that follow the path. The owner and the extended
 * attributes are compared only if `wanted` has them.
 */
export function fileDifferences(
  present: FileState | undefined,
  wanted: FileState | undefined,
): string[] {
  if (present === undefined) return wanted === undefined ? [] : ["is missing"];
  if (wanted === undefined) return ["exists, and did not before"];
  if (present.type !== wanted.type) return [`is a ${present.type}, not a ${wanted.type}`];
  const { mode, uid = present.uid, gid = present.gid, xattrs = present.xattrs } = wanted;
  const names = Object.keys({ ...present.xattrs, ...xattrs })
    .filter((name) => present.xattrs?.[name] !== xattrs?.[name]);
  return [
    !hasSameContent(present, wanted) &&
    (present.type === "link" ? "has another target" : "has other content"),
    present.type !== "link" && mode !== present.mode &&
    `has mode ${octal(present.mode)}, not ${octal(mode)}`,
    (uid !== present.uid || gid !== present.gid) &&
    `has owner ${present.uid}:${present.gid}, not ${uid}:${gid}`,
    names.length > 0 && `differs in ${names.join(", ")}`,
  ].filter((phrase) => phrase !== false);
}

export function isAsWanted(present: FileState | undefined, wanted: FileState | undefined): boolean {
  return fileDifferences(present, wanted).length === 0;
}

/** For a client, which has no use for them. They can be large, or secret. */
export function withoutXattrs(state: FileState | undefined): FileState | undefined {
  if (state === undefined) return undefined;
  const { xattrs: _, ...rest } = state;
  return rest;
}
