// Collects what an application consists of, from its directory.
import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { isWithin } from "../files/directory.ts";
import { isVersionControl } from "../files/exclusion.ts";
import type { ManifestEntry } from "../files/manifest.ts";
import { scanFiles } from "../files/scan.ts";
import { exists } from "../os/exists.ts";
import { attempt, fileError, UserError } from "../text/errors.ts";
import { decodeText, MANIFEST_FILE, ManifestFile } from "./manifest.ts";

export const ROOT = "root";
export const PARTIALS = "partials";

/** An application's files, by their paths beside the manifest. They are enough for any node. */
export interface ApplicationSource {
  /** For messages. */
  readonly directory: string;
  readonly entries: readonly ManifestEntry[];
  /** Where on this machine a file's bytes are. */
  locate(entry: ManifestEntry & { type: "file" }): string;
}

/** The paths that a `source` can stand for, whatever its variables are. */
function candidates(directory: string, pattern: string): string[] {
  return pattern.replace(/\{\{.*?\}\}/gs, "\0").split("/").reduce((paths, part) => {
    if (!part.includes("\0")) return paths.map((path) => join(path, part));
    const matches = new RegExp(`^${part.split("\0").map(RegExp.escape).join(".*")}$`);
    return paths.filter((path) => exists(`${directory}/${path}/.`)).flatMap((path) =>
      readdirSync(join(directory, path)).filter((name) => matches.test(name)).map((name) =>
        join(path, name)
      )
    );
  }, [""]).filter((path) => exists(join(directory, path)) && !exists(`${directory}/${path}/.`));
}

/** @throws {UserError} */
export async function readSource(
  directory: string,
  onWarning: (text: string) => void,
): Promise<ApplicationSource> {
  const entries = new Map<string, ManifestEntry>();
  async function add(path: string, recursive: boolean): Promise<void> {
    const whole = join(directory, path);
    const real = attempt("read", whole, () => Deno.realPathSync(whole));
    if (!isWithin(real, Deno.realPathSync(directory))) {
      throw new UserError(`${whole} leads out of the application: copy what it stands for there`);
    }
    const source = await scanFiles(whole, { recursive, excludes: isVersionControl, onWarning });
    for (const entry of source.entries) {
      // Nothing else of a mode is the same in every checkout.
      const mode = entry.type === "link"
        ? 0o777
        : entry.type === "file" && !(entry.mode & 0o100)
        ? 0o644
        : 0o755;
      entries.set(join(path, entry.path), { ...entry, path: join(path, entry.path), mode });
    }
  }

  await add(MANIFEST_FILE, false);
  const path = join(directory, MANIFEST_FILE);
  const file = new ManifestFile(attempt("read", path, () => Deno.readFileSync(path)), path);
  const sources = Object.entries(file.manifest.files ?? {}).filter(([, { source }]) => source);
  if (!exists(`${directory}/${ROOT}/.`) && sources.length === 0) {
    throw new UserError(
      `${directory} has no directory ${ROOT}/: put the files to deploy there, as in ${ROOT}/etc/`,
    );
  }
  for (const name of [ROOT, PARTIALS]) if (exists(`${directory}/${name}/.`)) await add(name, true);
  for (const [key, { source = "" }] of sources) {
    if (source.startsWith("/") || source.split("/").includes("..") || source.includes("{%")) {
      throw file.error(
        ["files", key, "source"],
        "a source is a path inside the application, with {{ }} but without {% %}",
      );
    }
    for (const path of candidates(directory, source)) await add(path, false);
  }
  return {
    directory,
    entries: [...entries.keys()].sort().map((path) => entries.get(path) as ManifestEntry),
    locate: ({ path }) => join(directory, path),
  };
}

/** @throws {UserError} If one is missing or empty. */
export function readSecrets(
  file: ManifestFile,
  { directory, entries }: ApplicationSource,
): Record<string, string> {
  return Object.fromEntries(
    Object.entries(file.manifest.secrets ?? {}).map(([name, { env, file: given = "" }]) => {
      const fail = (why: string): UserError =>
        file.error(["secrets", name], `the secret '${name}' ${why}`);
      if (env !== undefined) {
        const value = Deno.env.get(env);
        if (!value) throw fail(`needs the variable ${env}, which is empty or not set`);
        return [name, value];
      }
      const path = resolve(directory, given);
      if (entries.some((entry) => resolve(directory, entry.path) === path)) {
        throw fail(`is in ${given}, which is deployed as it is: move that file`);
      }
      try {
        const value = decodeText(Deno.readFileSync(path), path).replace(/\r?\n$/, "");
        if (value !== "") return [name, value];
      } catch (error) {
        throw fail(`is missing: ${fileError("read", path, error).message}`);
      }
      throw fail(`is empty: fill ${path}`);
    }),
  );
}
