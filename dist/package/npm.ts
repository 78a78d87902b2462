// The client library as an npm package: JavaScript for Node.js 20 and Deno, with its types.
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";
import manifest from "../../deno.json" with { type: "json" };
import { VERSION } from "../../shared/text/version.ts";
import { scratchDirectory, TAR, tool } from "../build/tools.ts";

const NAME = "bluechi-client";
const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));
const ENTRY = "api/client/mod";

const [, DBUS_NEXT, DBUS_NEXT_VERSION] = /^npm:(.+)@(.+)$/.exec(manifest.imports["dbus-next"]) ??
  [];

const PACKAGE = {
  name: NAME,
  version: VERSION,
  description: "A typed client for a bluechi fleet",
  type: "module",
  exports: { types: `./${ENTRY}.d.ts`, default: `./${ENTRY}.js` },
  // The first with Symbol.dispose.
  engines: { node: ">=20.5" },
  // Exact, because dbus_next_socket.ts reaches below its public interface.
  dependencies: { [DBUS_NEXT]: DBUS_NEXT_VERSION },
};

/** Gives each module that the entry needs, as JavaScript and as declarations, by relative path. */
function transpile(): Map<string, string> {
  const rootDir = `${CHECKOUT}shared`;
  const program = ts.createProgram([`${rootDir}/${ENTRY}.ts`], {
    rootDir,
    outDir: "/",
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Preserve,
    verbatimModuleSyntax: true,
    declaration: true,
    strict: true,
    types: [],
    // `deno check` does that, with the runtime's types at hand.
    noCheck: true,
  });
  const files = new Map<string, string>();
  const { diagnostics } = program.emit(undefined, (path, text) => {
    const portable = text.replace(/((?:from |import\()"\.[^"]*)\.ts"/g, '$1.js"')
      .replaceAll('from "dbus-next"', `from "${DBUS_NEXT}"`);
    const isEntry = path === `/${ENTRY}.d.ts`;
    files.set(
      path.slice(1),
      (isEntry ? '/// <reference lib="esnext.disposable" />\n' : "") + portable,
    );
  });
  if (diagnostics.length === 0) return files;
  throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost({})));
}

/** Writes the tarball into `output`. @returns Its file name. */
export async function makeNpmTarball(output: string): Promise<string> {
  using scratch = await scratchDirectory();
  const files = transpile()
    .set("package.json", `${JSON.stringify(PACKAGE, null, 2)}\n`)
    .set("README.md", await Deno.readTextFile(`${CHECKOUT}docs/reference/library.md`));
  for (const [name, text] of files) {
    const path = `${scratch.path}/package/${name}`;
    await Deno.mkdir(dirname(path), { recursive: true });
    await Deno.writeTextFile(path, text);
  }
  const tarball = `${NAME}-${VERSION}.tgz`;
  await tool([...TAR, "-czf", `${output}/${tarball}`, "-C", scratch.path, "package"]);
  return tarball;
}
