import manifest from "../../deno.json" with { type: "json" };

// V8's defaults are for programs that keep and compute much more than a relay does.
const V8_FLAGS = [
  // The young generation would grow to 50 MB, and the old to four times what is alive in it.
  "--max-semi-space-size=2",
  "--heap-growing-percent=30",
  // Waking helper threads takes longer than a collection this small.
  "--no-parallel-scavenge",
  // The top compiler's threads take the CPU from calls. By default it takes up most of the call
  // path at once. This spreads that out, and long loops still get there soon.
  "--invocation-count-for-turbofan=50000",
];

/** The binary's permissions and unstable features, from deno.json, as flags for either form. */
export function runtimeFlags(): string[] {
  const permissions: Record<string, boolean | string[]> = manifest.permissions.binary;
  const grants = Object.entries(permissions).filter(([, grant]) => grant).map(([name, grant]) =>
    Array.isArray(grant) ? `--allow-${name}=${grant.join(",")}` : `--allow-${name}`
  );
  const unstable = manifest.unstable.map((name) => `--unstable-${name}`);
  return ["--no-prompt", ...grants, ...unstable, `--v8-flags=${V8_FLAGS}`];
}
