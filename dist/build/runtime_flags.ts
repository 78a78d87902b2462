import manifest from "../../deno.json" with { type: "json" };

// Left alone, V8 trades memory for speed that a relay does not gain: it lets the young generation
// grow to 50 MB, and the old one to four times what is alive in it.
const V8_FLAGS = ["--max-semi-space-size=1", "--heap-growing-percent=30"];

/** The binary's permissions and unstable features, from deno.json, as flags for either form. */
export function runtimeFlags(): string[] {
  const permissions: Record<string, boolean | string[]> = manifest.permissions.binary;
  const grants = Object.entries(permissions).filter(([, grant]) => grant).map(([name, grant]) =>
    Array.isArray(grant) ? `--allow-${name}=${grant.join(",")}` : `--allow-${name}`
  );
  const unstable = manifest.unstable.map((name) => `--unstable-${name}`);
  return ["--no-prompt", ...grants, ...unstable, `--v8-flags=${V8_FLAGS}`];
}
