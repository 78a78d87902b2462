import { dirname } from "node:path";
import { exists } from "../../../shared/os/exists.ts";
import { causeOf, UserError } from "../../../shared/text/errors.ts";

/**
 * Writes all of the files, given by path, or none. Keys are private from their first byte.
 * @param wayOut What to do if one of them exists.
 * @throws {UserError}
 */
export function writeNew(files: ReadonlyMap<string, string>, wayOut: string): void {
  const taken = files.keys().find(exists);
  if (taken) throw new UserError(`${taken} exists, and nothing is overwritten: ${wayOut}`);
  const created: string[] = [];
  for (const [path, text] of files) {
    try {
      Deno.mkdirSync(dirname(path), { recursive: true, mode: 0o755 });
      const mode = path.endsWith(".key") ? 0o600 : 0o644;
      Deno.openSync(path, { write: true, createNew: true, mode }).close();
      created.push(path);
      Deno.writeTextFileSync(path, text, { create: false });
    } catch (error) {
      for (const path of created) Deno.removeSync(path);
      throw new UserError(
        `Cannot write ${path}: ${causeOf(error)}`,
      );
    }
  }
}
