/** The unit's `RuntimeDirectory=`, in which a daemon and the scripts of its unit leave word. */
export const RUNTIME_DIRECTORY: string | undefined = Deno.env.get("BLUECHI_START_DIRECTORY");

/** Opens a file there, and empties it. Undefined outside the units, or if that fails. */
export function openRuntimeFile(name: string): Deno.FsFile | undefined {
  if (RUNTIME_DIRECTORY === undefined) return undefined;
  try {
    const mode = { create: true, read: true, write: true, truncate: true };
    return Deno.openSync(`${RUNTIME_DIRECTORY}/${name}`, mode);
  } catch {
    return undefined;
  }
}
