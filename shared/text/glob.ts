import { UserError } from "./errors.ts";

const TOKEN = /\*+|\?|\[([!^]?)((?:\[:\w+:\]|[^\]*?])+)\]|[^\w]/gu;

const NAMED_CLASSES = new Map(Object.entries({
  "[:alnum:]": "A-Za-z0-9",
  "[:alpha:]": "A-Za-z",
  "[:digit:]": "0-9",
  "[:lower:]": "a-z",
  "[:upper:]": "A-Z",
  "[:xdigit:]": "0-9A-Fa-f",
}));

function classSource(members: string): string {
  return members.replace(
    /\[:\w+:\]|[\\[^]/g,
    (part) => NAMED_CLASSES.get(part) ?? part.replace(/[\\[\]^]/g, "\\$&"),
  );
}

export function isGlob(text: string): boolean {
  return /[*?[]/.test(text);
}

/**
 * Makes a test for whole names. `*` and `?` are wildcards, and with `classes` so is `[1-3]`.
 * @throws {UserError} For a range that runs backwards.
 */
export function globMatcher(glob: string, { classes = false } = {}): (name: string) => boolean {
  const source = glob.replace(TOKEN, (token, not, members) => {
    if (token.startsWith("*")) return ".*";
    if (token === "?") return ".";
    if (classes && members !== undefined) return `[${not ? "^" : ""}${classSource(members)}]`;
    return token.replace(/[\\^$.*?+()[\]{}|]/g, "\\$&");
  });
  try {
    const pattern = new RegExp(`^${source}$`, "su");
    return (name) => pattern.test(name);
  } catch {
    throw new UserError(`Cannot use the pattern '${glob}': a range in it runs backwards`);
  }
}
