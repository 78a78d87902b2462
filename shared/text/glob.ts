import { UserError } from "./errors.ts";

export function isGlob(text: string): boolean {
  return /[*?[]/.test(text);
}

/**
 * Makes a test for whole names. `*` and `?` are wildcards, and with `classes` so is `[1-3]`.
 * @throws {UserError} For a range that runs backwards.
 */
export function globMatcher(glob: string, { classes = false } = {}): (name: string) => boolean {
  const source = glob.replace(/\*+|\?|\[(!?)([\w.-]+)\]|[^\w]/gu, (token, not, members) => {
    if (token.startsWith("*")) return ".*";
    if (token === "?") return ".";
    if (classes && members !== undefined) return `[${not ? "^" : ""}${members}]`;
    return token.replace(/[\\^$.+()[\]{}|]/g, "\\$&");
  });
  try {
    const pattern = new RegExp(`^${source}$`, "su");
    return (name) => pattern.test(name);
  } catch {
    throw new UserError(`Cannot use the pattern '${glob}': a range in it runs backwards`);
  }
}
