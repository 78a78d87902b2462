import manifest from "../../deno.json" with { type: "json" };

export const VERSION: string = manifest.version;

/** The release of Eclipse BlueChi whose API, protocol and files this one matches. */
const COMPATIBLE_VERSION = "1.2.2-1";

/** The line that every program prints for `--version`. */
export function versionLine(program: string): string {
  return `${program} version ${VERSION} (compatible with BlueChi ${COMPATIBLE_VERSION})`;
}
