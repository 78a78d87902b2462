// deno task check: all that can be checked without running a test. It needs no root.
import { existsSync } from "node:fs";
import { sha256, tool } from "../dist/build/tools.ts";
import { messageOf } from "../shared/text/errors.ts";

/** They were written before shell scripts were linted. Add no script here. */
const UNLINTED_SCRIPTS = [
  "dist/debian/postinst",
  "dist/debian/postrm",
  "dist/debian/prerm",
  "dist/launcher/launch.sh",
  "dist/launcher/self_extract.sh",
  "dist/package/configure.sh",
  "dist/root/usr/libexec/bluechi-await-start",
  "dist/root/usr/libexec/bluechi-proxy",
  "dist/root/usr/libexec/bluechi-reload",
  "dist/root/usr/libexec/bluechi-selinux",
  "tests/support/cluster/boot.sh",
  "tests/support/cluster/rack.sh",
  "tests/vm/make_image.sh",
];

/** Tests need no type annotations, so only their runners are checked. */
const TYPED =
  /^(main|(agent|controller|ctl|dist|shared)\/.*(?<!_test)|tests\/(check|demo|run))\.ts$/;

const files = (await tool(["git", "ls-files", "--cached", "--others", "--exclude-standard"]))
  .split("\n").filter((path) => existsSync(path));

function deno(...args: string[]): Promise<string> {
  return tool([Deno.execPath(), ...args]);
}

async function checkGenerated(): Promise<void> {
  const paths = files.filter((path) => /^(shared\/api|docs)\//.test(path));
  const before = paths.map((path) => sha256(Deno.readFileSync(path)));
  await deno("task", "--quiet", "generate");
  const stale = paths.filter((path, at) => sha256(Deno.readFileSync(path)) !== before[at]);
  if (stale.length > 0) throw new Error(`Out of date, and now generated again: ${stale.join(" ")}`);
}

function isShellScript(path: string): boolean {
  return path.endsWith(".sh") || /^#!\S*\/(env )?(ba)?sh\b/.test(Deno.readTextFileSync(path));
}

function checkScripts(): Promise<string> {
  const scripts = files.filter((path) => !UNLINTED_SCRIPTS.includes(path) && isShellScript(path));
  return tool(["shellcheck", ...scripts]);
}

const PLUGINS = files.filter((path) => /^dist\/.*\.py$/.test(path));

/** Ansible has no type annotations. Both plugins are modules of one name, so each is checked alone. */
async function checkPythonTypes(): Promise<void> {
  const flags = [
    "--strict",
    "--ignore-missing-imports",
    "--allow-subclassing-any",
    "--cache-dir=/dev/null",
  ];
  for (const path of PLUGINS) await tool(["mypy", ...flags, path]);
}

const CHECKS: Record<string, () => Promise<unknown>> = {
  "generated files": checkGenerated,
  "format": () => deno("fmt", "--check"),
  "lint": () => deno("lint"),
  "types": () => deno("check", "--quiet", ...files.filter((path) => TYPED.test(path))),
  "shell scripts": checkScripts,
  "Python style": () => tool(["flake8", ...PLUGINS]),
  "Python types": checkPythonTypes,
};

for (const [name, check] of Object.entries(CHECKS)) {
  const failure = await check().then(() => undefined, messageOf);
  console.log(failure === undefined ? `ok    ${name}` : `FAIL  ${name}\n${failure}`);
  if (failure !== undefined) Deno.exitCode = 1;
}
