// Files as the generators describe them, and the shell lines that write them.
import { dirname } from "node:path";

export interface Entry {
  type: "file" | "link" | "directory";
  /** A file's text, or a link's target. */
  content: string;
  mode: number;
  /** Commands such as `chown 1:1`, each of which gets the path as its last argument. */
  extras?: string[];
}

/** By absolute path. Directories that are left out have mode 755. */
export type Files = Map<string, Entry>;

export function file(lines: readonly string[], mode = 0o644): Entry {
  return { type: "file", content: lines.map((line) => `${line}\n`).join(""), mode };
}

export function link(target: string): Entry {
  return { type: "link", content: target, mode: 0o777 };
}

export function directory(mode: number): Entry {
  return { type: "directory", content: "", mode };
}

export function quote(word: string): string {
  return /^[\w@%=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** Shell lines that write the files under `root`, with few processes. The umask must be 022. */
export function writeCommands(files: Files, root = ""): string[] {
  const directories = new Set<string>();
  const modes = new Map<number, string[]>();
  const [writes, extras]: string[][] = [[], []];
  for (const [name, { type, content, mode, extras: more = [] }] of files) {
    const path = quote(root + name);
    directories.add(type === "directory" ? path : quote(dirname(root + name)));
    if (type === "file") writes.push(`printf %s ${quote(content)} >${path}`);
    if (type === "link") writes.push(`ln -s ${quote(content)} ${path}`);
    else if (mode !== 0o644) modes.set(mode, [...modes.get(mode) ?? [], path]);
    extras.push(...more.map((command) => `${command} ${path}`));
  }
  return [
    `mkdir -p ${[...directories].join(" ")}`,
    ...writes,
    ...[...modes].map(([mode, paths]) => `chmod ${mode.toString(8)} ${paths.join(" ")}`),
    ...extras,
  ];
}
