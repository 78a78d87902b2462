// What an installation consists of. Paths are relative to its root.
import { basename } from "node:path";
import { readShipped } from "./shipped.ts";

export const MAIN_PROGRAM = "usr/bin/bluechi";

/** The runtime, the code and their launcher lie here, in a directory for each build. */
export const RELEASES = "usr/lib/bluechi";

/** Where the runtime keeps compiled code. */
export const CODE_CACHE = "var/cache/bluechi";

/** What the self-extracting form leaves beside that cache, when root runs it without installing. */
export const UNPACKED_COPY = /^bluechi-[0-9a-f]+-0$/;

/** Only the RPM has this file. */
export const RPM_MARKER = "usr/share/bluechi/installed-by-rpm";

/** The steps that follow an installation. Each release brings its own. */
export const POST_INSTALL = "usr/libexec/bluechi-post-install";

export const CONFIG_DIRECTORIES = ["etc/bluechi/controller.conf.d", "etc/bluechi/agent.conf.d"];

const DAEMONS = ["usr/libexec/bluechi-controller", "usr/libexec/bluechi-agent"];
const TOOLS = ["usr/bin/bluechictl", "usr/bin/bluechi-is-online"];

export interface InstalledFile {
  path: string;
  mode: number;
  content: string | { copyOf: string };
}

export interface Layout {
  /** Each comes after all that it needs, so that an installation works at every moment. */
  entries: InstalledFile[];
  build: string;
}

/** The installation of the release in the directory `source`. */
export function layout(source: string): Layout {
  const { build, files } = readShipped(source);
  const others = Object.entries(files).map(([path, content]) => {
    return { path, mode: path.startsWith("usr/libexec/") ? 0o755 : 0o644, content };
  }).sort((a, b) => b.mode - a.mode);
  return { entries: [...programs(source, build), ...others], build };
}

function programs(source: string, build: string): InstalledFile[] {
  const release = `${RELEASES}/${build}`;
  const sources = new Map(
    [...Deno.readDirSync(source)].map(({ name }) => [name, `${source}/${name}`]),
  );
  // The compiled form cannot hold a copy of itself.
  if (Deno.build.standalone) sources.set("bluechi", Deno.execPath());
  const files = [...sources].map(([name, copyOf]) => {
    return {
      path: `${release}/${name}`,
      mode: name === "bluechi" ? 0o755 : 0o644,
      content: { copyOf },
    };
  });
  // Sourced, since a second shell would cost every start a millisecond.
  const launch = `release=/${release}\n. "$release/launch.sh"`;
  return [
    ...files,
    script(MAIN_PROGRAM, launch),
    ...wrappers(launch),
  ];
}

/** The reference's program names. Passing the name on makes `ps` show it. */
function wrappers(launch: string): InstalledFile[] {
  const start = (path: string): string => `set -- ${basename(path)} "$@"\n${launch}`;
  // Otherwise a reload that comes before the daemon handles SIGHUP would end it.
  const ignoreHangUp = "trap '' HUP\n";
  return [
    ...DAEMONS.map((path) => script(path, ignoreHangUp + start(path))),
    ...TOOLS.map((path) => script(path, start(path))),
  ];
}

function script(path: string, body: string): InstalledFile {
  return { path, mode: 0o755, content: `#!/bin/sh\n${body}\n` };
}
