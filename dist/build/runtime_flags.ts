import manifest from "../../deno.json" with { type: "json" };

/** The binary's permissions and unstable features, from deno.json, as flags for either form. */
export function runtimeFlags(): string[] {
  const permissions: Record<string, boolean | string[]> = manifest.permissions.binary;
  const grants = Object.entries(permissions).filter(([, grant]) => grant).map(([name, grant]) =>
    Array.isArray(grant) ? `--allow-${name}=${grant.join(",")}` : `--allow-${name}`
  );
  return ["--no-prompt", ...grants, ...manifest.unstable.map((name) => `--unstable-${name}`)];
}
