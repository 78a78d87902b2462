// Reads bluechi.toml. Each mistake is reported with its line.
import { parse, TomlError } from "smol-toml";
import * as v from "valibot";
import { MAX_TIMER_MS } from "../async/timers.ts";
import { UserError } from "../text/errors.ts";
import { excerpt } from "../text/excerpt.ts";
import { didYouMean } from "../text/nearest.ts";
import { parseDuration } from "../text/time.ts";
import { FILE, MANIFEST, type Manifest, SECRET } from "./schema.ts";

export const MANIFEST_FILE = "bluechi.toml";
const SETTINGS = ["units", "reload", "validate", "check", "check_within"];
const RESERVED = ["__proto__", "constructor", "prototype"];
const DEFAULT_CHECK_WITHIN_MS = 30_000;

/** Text as Windows saves it too: UTF-16, or with a byte-order mark. @throws {UserError} */
export function decodeText(bytes: Uint8Array, file: string): string {
  const [first, second] = bytes;
  const isBig = (first === 0xfe && second === 0xff) || (first === 0 && second > 0);
  const isLittle = (first === 0xff && second === 0xfe) || (first > 0 && second === 0);
  try {
    const encoding = isBig ? "utf-16be" : isLittle ? "utf-16le" : "utf-8";
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const lines = new TextDecoder().decode(bytes).split("\ufffd")[0].split("\n");
    throw new UserError(`${file}:${lines.length}: this is not UTF-8: save the file as UTF-8`);
  }
}

/** The keys of a table's header, or those before an equals sign. */
function keysIn(line: string): string[] | undefined {
  const [, header, key] =
    /^\s*(?:\[+(.*?)\]+\s*(?:#.*)?$|((?:"[^"]*"|'[^']*'|[\w\s.-])+)=)/.exec(line) ?? [];
  try {
    const keys: string[] = [];
    for (let it: unknown = parse(`${header ?? key ?? ""} = 0`); it !== 0;) {
      const [[name, inner]] = Object.entries(it as object);
      keys.push(name);
      it = inner;
    }
    return keys;
  } catch {
    return undefined;
  }
}

/** The first line that sets the most of this path. The parser keeps no positions. */
function lineOf(text: string, path: readonly string[]): number {
  let [table, best, bestLine] = [[] as string[], 0, 1];
  for (const [at, line] of text.split("\n").entries()) {
    const own = keysIn(line);
    if (own === undefined) continue;
    const keys = /^\s*\[/.test(line) ? table = own : [...table, ...own];
    const length = Math.min(keys.length, path.length);
    const matches = keys.slice(0, length).every((key, index) => key === path[index]);
    if (matches && length > best) [best, bestLine] = [length, at + 1];
  }
  return bestLine;
}

function complaint(issue: v.BaseIssue<unknown>, path: readonly string[]): string {
  const key = excerpt(path.findLast((it) => !/^\d+$/.test(it)) ?? "");
  if (issue.expected === "never") {
    const known = Object.keys(
      (path.length === 1 ? MANIFEST : path[0] === "files" ? FILE : SECRET).entries,
    );
    // In TOML, a key below a table's header belongs to that table.
    const isMisplaced = path.length > 1 && Object.hasOwn(MANIFEST.entries, key);
    const advice = isMisplaced ? ": move it above the first table" : didYouMean(key, known);
    return `unknown key '${key}'${advice || `: expected ${known.join(", ")}`}`;
  }
  if (issue.input === undefined) return `'${key}' is missing: add a line such as name = "shop"`;
  return `cannot use ${
    issue.path?.at(-1)?.origin === "key" ? "the name" : "the value of"
  } '${key}': expected ${issue.message}`;
}

export class ManifestFile {
  readonly manifest: Manifest;
  readonly checkWithin: number;
  readonly #file: string;
  readonly #text: string;

  /** @param file Its path, for messages. @throws {UserError} */
  constructor(bytes: Uint8Array, file: string) {
    this.#file = file;
    this.#text = decodeText(bytes, file).replace(/\r\n?/g, "\n");
    const data = this.#parse();
    this.#checkTables(data);
    const { issues = [], output } = v.safeParse(MANIFEST, data);
    // A mistyped key also shows as a missing one, which would help less.
    const issue = issues.find(({ expected }) => expected === "never") ?? issues[0];
    if (issue !== undefined) {
      const path = issue.path?.map(({ key }) => String(key)) ?? [];
      const item = issue.path?.at(-1)?.type === "array" ? String(issue.input) : undefined;
      throw this.error(
        path,
        complaint(issue, path) + (item ? `, not '${excerpt(item)}'` : ""),
        item,
      );
    }
    this.manifest = output as Manifest;
    const { check_within: time, secrets = {} } = this.manifest;
    this.checkWithin = time === undefined ? DEFAULT_CHECK_WITHIN_MS : parseDuration(time);
    if (!(this.checkWithin <= MAX_TIMER_MS)) {
      throw this.error(
        ["check_within"],
        "cannot use the value of 'check_within': expected a time such as \"30s\"",
      );
    }
    for (const [name, { env, file }] of Object.entries(secrets)) {
      if ((env === undefined) !== (file === undefined)) continue;
      throw this.error(["secrets", name], `the secret '${name}' needs either env or file`);
    }
  }

  /** As in `shop/bluechi.toml:7`. @param part Text of a value that can go on over several lines. */
  place(path: readonly string[], part = ""): string {
    const line = lineOf(this.#text, path);
    const offset = this.#text.split("\n").slice(line - 1).findIndex((it) => it.includes(part));
    return `${this.#file}:${line + Math.max(offset, 0)}`;
  }

  error(path: readonly string[], message: string, part?: string): UserError {
    return new UserError(`${this.place(path, part)}: ${message}`);
  }

  #parse(): Record<string, unknown> {
    try {
      return parse(this.#text, { integersAsBigInt: "asNeeded" });
    } catch (error) {
      if (!(error instanceof TomlError)) throw error;
      const cause = error.message.split("\n")[0].replace("Invalid TOML document: ", "");
      throw new UserError(`${this.#file}:${error.line}: this is not TOML: ${cause}`);
    }
  }

  /** The schema takes a list for a table, and drops a key such as `constructor` in silence. */
  #checkTables(data: Record<string, unknown>): void {
    const check = (given: unknown, path: string[], depth: number): void => {
      if (Array.isArray(given) || given instanceof Date) {
        throw this.error(path, `cannot use the value of '${path.at(-1)}': expected a table`);
      }
      for (const [key, inner] of typeof given === "object" ? Object.entries(given as object) : []) {
        if (RESERVED.includes(key)) {
          throw this.error([...path, key], `'${key}' is reserved: choose another name`);
        }
        if (depth === 0 && SETTINGS.includes(key)) {
          throw this.error(
            [...path, key],
            `'${key}' is a setting, and would be lost as a variable: move it above the first table`,
          );
        }
        if (depth > 0) check(inner, [...path, key], depth - 1);
      }
    };
    for (const name of ["values", "groups", "nodes", "secrets", "files"]) {
      check(data[name], [name], name === "values" ? 0 : 1);
    }
  }
}
