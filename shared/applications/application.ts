// An application, and its release for each node.
import { createHash } from "node:crypto";
import { dirname, join } from "node:path";
import { readChunks } from "../files/contents.ts";
import { isWithin } from "../files/directory.ts";
import { type ManifestEntry, splitPath } from "../files/manifest.ts";
import type { Bytes, FileSource } from "../files/source.ts";
import { MAX_TEXT_BYTES } from "../files/text.ts";
import { formatBytes } from "../text/bytes.ts";
import { attempt, bestEffort, UserError } from "../text/errors.ts";
import { isGlob } from "../text/glob.ts";
import { rulesFor } from "./file_rules.ts";
import { decodeText, MANIFEST_FILE, ManifestFile } from "./manifest.ts";
import { redact, type Release, withParents } from "./release.ts";
import { type ApplicationSource, PARTIALS, ROOT } from "./source.ts";
import { MAX_TEMPLATE_BYTES, quotedForms, type Scope, Templates } from "./templates.ts";
import { type TargetNode, valuesFor } from "./values.ts";

const TEMPLATE_SUFFIX = ".liquid";
/** Any user can read a unit's settings through systemd, whatever the mode of its file. */
const READ_BY_SYSTEMD =
  /(^|\/)(systemd\/(system|user)[./]|containers\/systemd\/)(.*\.)?(conf|service|socket|timer|path|mount|target|container|pod|kube|volume|network|image|build)(\.liquid)?$/;

export type Secrets = Readonly<Record<string, string>>;

/** A release with its files. Those that are the same for all nodes stay on the disk. */
export interface RenderedRelease extends FileSource {
  readonly release: Release;
  /** The same files, with placeholders in place of secrets. */
  readonly masked: FileSource;
}

interface RenderedFile {
  readonly entry: ManifestEntry;
  readonly bytes?: () => Bytes;
  readonly masked?: string;
  /** The values of those that it uses. */
  readonly secrets?: readonly string[];
}

/** The application has no file for a node, such as no build for its architecture. */
export class MissingSourceError extends UserError {}

function sha256(data: string | Uint8Array): string {
  return createHash("sha256").update(data).digest("hex");
}

function textFile(path: string, mode: number, text: string): RenderedFile {
  const bytes = new TextEncoder().encode(text);
  return {
    entry: { path, mode, type: "file", size: bytes.length, sha256: sha256(bytes) },
    bytes: () => [bytes],
  };
}

export class Application {
  readonly file: ManifestFile;
  readonly name: string;
  readonly version: string;
  readonly id: string;
  readonly #source: ApplicationSource;
  readonly #texts: Record<string, string> = {};
  readonly #templates: Templates;
  readonly #warn: (text: string) => void;

  /** @throws {UserError} */
  constructor(source: ApplicationSource, onWarning: (text: string) => void = () => {}) {
    this.#source = source;
    this.#warn = onWarning;
    const files = source.entries.filter((entry) => entry.type === "file");
    const read = (entry: typeof files[number]): Uint8Array => {
      const path = this.#shown(entry.path);
      if (entry.size <= MAX_TEMPLATE_BYTES) {
        return attempt("read", path, () => Deno.readFileSync(source.locate(entry)));
      }
      throw new UserError(`${path} is larger than ${formatBytes(MAX_TEMPLATE_BYTES)}: split it`);
    };
    const manifestEntry = files.find(({ path }) => path === MANIFEST_FILE) as typeof files[number];
    this.file = new ManifestFile(read(manifestEntry), this.#shown(MANIFEST_FILE));
    for (const entry of files) {
      const isText = entry.path.endsWith(TEMPLATE_SUFFIX) || isWithin(entry.path, PARTIALS);
      if (isText) this.#texts[entry.path] = decodeText(read(entry), this.#shown(entry.path));
      if (entry.size <= MAX_TEMPLATE_BYTES) this.#warnOfLineEnds(entry.path, read(entry));
    }
    this.#templates = new Templates(source.directory, this.#texts);

    const { name, version = "" } = this.file.manifest;
    // Version control keeps no directories, so only what is in them counts.
    const parents = new Set(source.entries.map(({ path }) => splitPath(path)[0]));
    const counted = source.entries.filter(({ path }) =>
      path !== MANIFEST_FILE && !parents.has(path)
    );
    [this.name, this.version] = [name, version];
    this.id = sha256(
      JSON.stringify(
        [this.file.manifest, counted],
        (_, it) => typeof it === "bigint" ? `${it}` : it,
      ),
    ).slice(0, 12);
  }

  /** Placeholders that stand for the secrets wherever a person may look. */
  get masks(): Secrets {
    return Object.fromEntries(
      Object.keys(this.file.manifest.secrets ?? {}).map((name) => [name, `[secret ${name}]`]),
    );
  }

  /** @throws {UserError} */
  render(node: TargetNode, secrets: Secrets): RenderedRelease {
    try {
      return this.#render(valuesFor(this.file, node), secrets);
    } catch (error) {
      if (error instanceof UserError) error.message = redact(error.message, Object.values(secrets));
      throw error;
    }
  }

  #render(scope: Scope, secrets: Secrets): RenderedRelease {
    const files = this.#renderFiles(scope, secrets);
    const entries = withParents([...files.values()].map(({ entry }) => entry));
    const rules = rulesFor(this.file, entries, files);
    const { units = [], reload = [], validate, check } = this.file.manifest;
    const { name, version, id, file: { checkWithin } } = this;
    const read = (index: number): Bytes => files.get(entries[index].path)?.bytes?.() ?? [];
    return {
      release: {
        ...{ name, version, id, units, reload, checkWithin, rules },
        secrets: [...new Set([...files.values()].flatMap((it) => it.secrets ?? []))].flatMap(
          quotedForms,
        ),
        validate: validate && this.#renderSetting(["validate"], validate, scope),
        check: check && this.#renderSetting(["check"], check, scope),
      },
      entries,
      read,
      masked: {
        entries,
        read(index): Bytes {
          const { masked } = files.get(entries[index].path) ?? {};
          return masked === undefined ? read(index) : [new TextEncoder().encode(masked)];
        },
      },
    };
  }

  /** A setting can end up in arguments and in messages, so it gets no secrets. */
  #renderSetting(path: string[], text: string, scope: Scope): string {
    if (/\{[{%][^}]*\bsecrets\b/.test(text)) {
      throw this.file.error(
        path,
        `'${path.at(-1)}' cannot use a secret, since ps would show it: have it read a file`,
      );
    }
    return this.#templates.render(
      text,
      scope,
      (line) => this.file.place(path, text.split("\n")[line - 1]),
    );
  }

  #renderFiles(scope: Scope, secrets: Secrets): Map<string, RenderedFile> {
    const files = new Map<string, RenderedFile>();
    const add = (path: string, from: ManifestEntry, fail: (why: string) => UserError): void => {
      if (files.has(path)) throw fail(`/${path} is there twice: keep one`);
      files.set(path, this.#renderFile(path, from, scope, secrets));
    };
    for (const entry of this.#source.entries.filter(({ path }) => path.startsWith(`${ROOT}/`))) {
      const path = entry.path.slice(ROOT.length + 1);
      const name = entry.type === "file" ? path.replace(/(?<=[^/])\.liquid$/, "") : path;
      add(name, entry, (why) => new UserError(`${this.#shown(entry.path)}: ${why}`));
    }
    for (const [key, { source }] of Object.entries(this.file.manifest.files ?? {})) {
      const [place, path] = [["files", key, "source"], key.replace(/^\/|\/$/g, "")];
      if (source !== undefined) {
        if (isGlob(key) || key.endsWith("/")) {
          throw this.file.error(place, "only a single file can have a source");
        }
        const wanted = join(this.#renderSetting(place, source, scope));
        const from = this.#source.entries.find((it) => it.path === wanted && it.type === "file");
        if (from === undefined) {
          const near = this.#source.entries.filter((it) =>
            it.type === "file" && it.path !== MANIFEST_FILE && dirname(it.path) === dirname(wanted)
          );
          const advice = near.length > 0
            ? `: there is ${near.map((it) => it.path).join(", ")}`
            : ". A source is one file, and no directory";
          throw new MissingSourceError(
            this.file.error(place, `the application has no file ${wanted}${advice}`).message,
          );
        }
        add(path, from, (why) => this.file.error(place, why));
      } else if (key.endsWith("/") && !isGlob(key) && !files.has(path)) {
        files.set(path, { entry: { path, type: "directory", mode: 0o755 } });
      }
    }
    return files;
  }

  #renderFile(path: string, from: ManifestEntry, scope: Scope, secrets: Secrets): RenderedFile {
    if (from.type !== "file") return { entry: { ...from, path } };
    if (!from.path.endsWith(TEMPLATE_SUFFIX)) {
      return {
        entry: { ...from, path },
        bytes: () => readChunks(this.#source.locate(from), from.size),
      };
    }
    const used = new Set<string>();
    const render = (values: Secrets): string => {
      const watched = new Proxy(values, {
        get(target, name: string): string {
          if (Object.hasOwn(target, name)) used.add(secrets[name]);
          return target[name];
        },
      });
      const place = (line: number): string => `${this.#shown(from.path)}:${line}`;
      return this.#templates.render(this.#texts[from.path], { ...scope, secrets: watched }, place);
    };
    const text = render(secrets);
    if (used.size === 0) return textFile(path, from.mode, text);
    if (READ_BY_SYSTEMD.test(path)) {
      throw new UserError(
        `${
          this.#shown(from.path)
        }: a unit cannot use a secret, since any user can read its settings: put it in a file for EnvironmentFile= or LoadCredential=`,
      );
    }
    let masked = "";
    // A filter can fail on a placeholder.
    bestEffort(() => masked = render(this.masks));
    return {
      ...textFile(path, from.mode & 0o700, text),
      masked: masked.length > MAX_TEXT_BYTES ? "" : masked,
      secrets: [...used],
    };
  }

  #warnOfLineEnds(path: string, bytes: Uint8Array): void {
    const [line] = new TextDecoder().decode(bytes.subarray(0, 4096)).split("\n");
    if (!line.endsWith("\r") || !(line.startsWith("#!") || READ_BY_SYSTEMD.test(path))) return;
    this.#warn(
      `${
        this.#shown(path)
      } has Windows line endings (CRLF), which break scripts and units: save it with LF`,
    );
  }

  #shown(path: string): string {
    return join(this.#source.directory, path);
  }
}
