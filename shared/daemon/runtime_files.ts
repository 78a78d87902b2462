// The files in the unit's `RuntimeDirectory=` by which a daemon and its unit's scripts leave word.
// That directory can outlast a daemon, so each name begins with the daemon's process id.

const directory = Deno.env.get("BLUECHI_START_DIRECTORY");

export function runtimePath(name: string): string {
  return `${directory}/${Deno.pid}.${name}`;
}

/** Opens such a file, and empties it. Undefined outside the units, or if that fails. */
export function openRuntimeFile(name: string): Deno.FsFile | undefined {
  if (directory === undefined) return undefined;
  try {
    return Deno.openSync(runtimePath(name), {
      create: true,
      read: true,
      write: true,
      truncate: true,
    });
  } catch {
    return undefined;
  }
}

export function removeEarlierRuntimeFiles(): void {
  if (directory === undefined) return;
  try {
    for (const { name } of Deno.readDirSync(directory)) {
      if (/^\d+\./.test(name) && parseInt(name) !== Deno.pid) {
        Deno.removeSync(`${directory}/${name}`);
      }
    }
  } catch {
    // They do no harm.
  }
}
