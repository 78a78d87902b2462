import { UserError } from "../text/errors.ts";

/** What the build puts beside the bundle, for `bluechi install`. */
export interface Shipped {
  /** Differs between any two builds that differ. */
  build: string;
  /** Text by path, relative to the root of an installation. */
  files: Record<string, string>;
}

export const SHIPPED_FILE = "shipped.json";

export const NOTICES_PATH = "usr/share/licenses/bluechi/NOTICES";

/** The directory that holds the running program's bundle, launcher and runtime. */
export const OWN_RELEASE = `${import.meta.dirname}`;

/** @throws {UserError} If the program runs from its source. */
export function readShipped(release: string = OWN_RELEASE): Shipped {
  try {
    return JSON.parse(Deno.readTextFileSync(`${release}/${SHIPPED_FILE}`));
  } catch {
    throw new UserError('Only the built binary can do this: "deno task build" makes it');
  }
}
