import { type Release, RELEASES } from "../cluster/releases.ts";

/** Whether a release has what came with `version`. */
export function isSince(release: Release, version: string): boolean {
  return release.version.localeCompare(version, "en", { numeric: true }) >= 0;
}

export function releasesSince(version: string): Release[] {
  return RELEASES.filter((release) => isSince(release, version));
}
