// What an installation consists of. Paths are relative to its root.
import { type Shipped, SHIPPED_FILE } from "../../shared/shipped.ts";
import { UserError } from "../../shared/user_error.ts";

export const MAIN_PROGRAM = "usr/bin/bluechi";

/** The self-extracting form lies unpacked here, in a directory for each build. */
export const RELEASES = "usr/lib/bluechi";

/** Where that form keeps compiled code. */
export const CODE_CACHE = "var/cache/bluechi";

export const CONFIG_DIRECTORIES = ["etc/bluechi/controller.conf.d", "etc/bluechi/agent.conf.d"];

const DAEMONS = ["usr/libexec/bluechi-controller", "usr/libexec/bluechi-agent"];
const TOOLS = ["usr/libexec/bluechi-proxy", "usr/bin/bluechictl", "usr/bin/bluechi-is-online"];

export interface Entry {
  path: string;
  mode: number;
  content: string | { copyOf: string };
}

export interface Layout {
  /** Each comes after all that it needs, so that an installation works at every moment. */
  entries: Entry[];
  build: string;
}

export async function layout(): Promise<Layout> {
  const bundle = import.meta.dirname;
  const text = await Deno.readTextFile(`${bundle}/${SHIPPED_FILE}`).catch(() => {
    throw new UserError('Only the built binary can do this: "deno task build" makes it');
  });
  const { build, files }: Shipped = JSON.parse(text);
  const programs = Deno.build.standalone ? compiled() : unpacked(`${bundle}`, build);
  const data = Object.entries(files).map(([path, content]) => ({ path, mode: 0o644, content }));
  return { entries: [...programs, ...data], build };
}

function compiled(): Entry[] {
  const binary = { path: MAIN_PROGRAM, mode: 0o755, content: { copyOf: Deno.execPath() } };
  return [binary, ...wrappers((name) => `exec /${MAIN_PROGRAM} ${name} "$@"`)];
}

function unpacked(bundle: string, build: string): Entry[] {
  const release = `${RELEASES}/${build}`;
  const files = [...Deno.readDirSync(bundle)].map(({ name }) => ({
    path: `${release}/${name}`,
    mode: name === "bluechi" ? 0o755 : 0o644,
    content: { copyOf: `${bundle}/${name}` },
  }));
  // Sourced, since a second shell would cost every start a millisecond.
  const launch = `release=/${release}\n. "$release/launch.sh"`;
  return [
    ...files,
    script(MAIN_PROGRAM, launch),
    ...wrappers((name) => `set -- ${name} "$@"\n${launch}`),
  ];
}

/** The reference's program names. Passing the name on makes `ps` show it. */
function wrappers(start: (name: string) => string): Entry[] {
  const nameOf = (path: string): string => path.slice(path.lastIndexOf("/") + 1);
  // Otherwise a reload that comes before the daemon handles SIGHUP would end it.
  const ignoreHangUp = "trap '' HUP\n";
  return [
    ...DAEMONS.map((path) => script(path, ignoreHangUp + start(nameOf(path)))),
    ...TOOLS.map((path) => script(path, start(nameOf(path)))),
  ];
}

function script(path: string, body: string): Entry {
  return { path, mode: 0o755, content: `#!/bin/sh\n${body}\n` };
}
