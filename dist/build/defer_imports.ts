// dbus-next imports modules for macOS, for X11 and for cookie logins, and uses none of them here.
// Loading them costs each command 5 ms. It takes only functions from them, so the first call can
// load them. A plain dynamic import cannot do this, because the static imports are inside dbus-next.

const UNUSED_IMPORT = /import ?\{([^}]+)\} ?from ?"(node:(?:child_process|crypto|fs\/promises))";/g;
/** Text that only dbus-next holds. */
const MARK = ".dbus-keyrings";

/** Rewrites the chunks that hold dbus-next. @throws {Error} If there is none. */
export function deferUnusedImports(chunks: readonly string[]): void {
  const holders = chunks.filter((path) => Deno.readTextFileSync(path).includes(MARK));
  if (holders.length === 0) throw new Error(`No chunk holds "${MARK}": has dbus-next changed?`);
  for (const path of holders) {
    Deno.writeTextFileSync(path, Deno.readTextFileSync(path).replace(UNUSED_IMPORT, deferred));
  }
}

function deferred(_statement: string, names: string, module: string): string {
  return names.split(",").map((item) => {
    const [name, alias = name] = item.trim().split(" as ");
    const target = `globalThis.process.getBuiltinModule("${module}").${name}`;
    return `function ${alias}(...args) { return ${target}(...args); }`;
  }).join("\n");
}
