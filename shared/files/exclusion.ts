import { basename } from "node:path";
import { UserError } from "../text/errors.ts";
import { globMatcher } from "../text/glob.ts";

const VERSION_CONTROL = [".bzr", ".git", ".hg", ".jj", ".svn"];

export function isVersionControl(path: string): boolean {
  return VERSION_CONTROL.includes(basename(path));
}

/**
 * Makes a test for paths below a tree's root. A pattern with a slash matches the whole path, and
 * any other a name at any depth. A slash at the end is ignored.
 * @throws {UserError} For a bad pattern.
 */
export function exclusionTest(patterns: readonly string[]): (path: string) => boolean {
  const tests = patterns.map((given) => {
    const pattern = given.replace(/\/+$/, "");
    if (pattern === "") throw new UserError(`Cannot exclude '${given}': name a file, or a pattern`);
    const matches = globMatcher(pattern.replace(/^\.?\//, ""), { classes: true });
    return (path: string): boolean => matches(pattern.includes("/") ? path : basename(path));
  });
  return (path) => tests.some((test) => test(path));
}
