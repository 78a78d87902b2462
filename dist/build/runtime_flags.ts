import manifest from "../../deno.json" with { type: "json" };

// Almost all that a relay allocates dies at once, so a small young generation costs it no time.
// V8 would let it grow to 50 MB.
const V8_FLAGS = ["--max-semi-space-size=1"];

/** The binary's permissions and unstable features, from deno.json, as flags for either form. */
export function runtimeFlags(): string[] {
  const permissions: Record<string, boolean | string[]> = manifest.permissions.binary;
  const grants = Object.entries(permissions).filter(([, grant]) => grant).map(([name, grant]) =>
    Array.isArray(grant) ? `--allow-${name}=${grant.join(",")}` : `--allow-${name}`
  );
  const unstable = manifest.unstable.map((name) => `--unstable-${name}`);
  return ["--no-prompt", ...grants, ...unstable, `--v8-flags=${V8_FLAGS}`];
}
