import { dirname } from "node:path";
import { sha256 } from "../../../dist/build/tools.ts";
import type { Base } from "./base.ts";
import { BINARY } from "./paths.ts";
import { mustRun } from "./process.ts";
import type { Rack } from "./rack.ts";
import { referenceRoot, type Role, roleOfFile } from "./reference.ts";
import { buildRelease, type Release } from "./releases.ts";
import { cached } from "./root_tree.ts";

export type Bus = "dbus-broker" | "dbus-daemon";

// Quadlet makes units of a node's own files. The other generators read the host's disks and kernel.
const GENERATORS = "usr/lib/systemd/system-generators";
const QUADLET = "/usr/libexec/podman/quadlet";

// The stock sysinit.target would reach for the host's devices, clock and kernel settings, and the
// base's own services, runtimes and installation have no business in a node.
const TARGETS = ["sysinit", "basic", "local-fs", "sockets", "timers", "multi-user"];
const HIDDEN = [
  ...TARGETS.map((target) => `usr/lib/systemd/system/${target}.target.wants`),
  ...["deno", "node", "nodejs"].flatMap((name) => [`usr/bin/${name}`, `usr/local/bin/${name}`]),
  GENERATORS,
  "etc/systemd/system",
  "etc/bluechi",
  "var/cache",
  "var/log/journal",
];

const NODE_TARGET = `[Unit]
Wants=dbus.socket dbus.service systemd-journald.service multi-user.target
After=dbus.service systemd-journald.service
`;

/** What a binary installs. Fleets share it, since copying the runtime costs each a second. */
async function installed(binary: string): Promise<string> {
  const { mtime, size } = await Deno.stat(binary);
  return cached(
    `installed-${sha256(binary).slice(0, 12)}`,
    [`${mtime?.getTime()} ${size}`],
    async (root) => {
      await mustRun([binary, "install", "--root", root]);
    },
  );
}

/** The read-only trees that nodes stack over their base. Each is made at most once for a fleet. */
export class Layers {
  readonly #made = new Map<string, Promise<string>>();

  constructor(readonly rack: Rack) {}

  /** A system in which only the bus and the journal start. Topmost first. */
  system(bus: Bus): Promise<string>[] {
    const units = this.#layer(bus, async (layer) => {
      const directory = this.rack.reach(`${layer}/etc/systemd/system`);
      await Deno.mkdir(directory, { recursive: true });
      await Deno.mkdir(this.rack.reach(`${layer}/var/cache`), { recursive: true });
      await Deno.writeTextFile(`${directory}/node.target`, NODE_TARGET);
      const generators = this.rack.reach(`${layer}/${GENERATORS}`);
      await Deno.mkdir(generators, { recursive: true });
      await Deno.symlink(QUADLET, `${generators}/podman-system-generator`);
      if (bus === "dbus-daemon") return;
      await Deno.symlink("/lib/systemd/system/dbus-broker.service", `${directory}/dbus.service`);
    });
    const whiteouts = this.#layer("whiteouts", async (layer) => {
      const [first, ...others] = HIDDEN.map((path) => this.rack.reach(`${layer}/${path}`));
      for (const path of [first, ...others]) await Deno.mkdir(dirname(path), { recursive: true });
      await mustRun(["mknod", first, "c", "0", "0"]);
      for (const path of others) await Deno.link(first, path);
    });
    return [units, whiteouts];
  }

  async ours(base: Base): Promise<string> {
    await Deno.stat(BINARY).catch(() => {
      throw new Error(`Cannot find ${BINARY}: run "deno task build" first`);
    });
    if (base !== "host") return installed(BINARY);
    // The cache lies inside the host's root, and one layer may not contain another.
    return this.#layer("ours", async (layer) => {
      await mustRun(this.rack.enter(BINARY, "install", "--root", layer));
    });
  }

  async release(release: Release): Promise<string> {
    return installed((await buildRelease(release)).binary);
  }

  reference(role: Role): Promise<string> {
    return this.#layer(`reference-${role}`, async (layer) => {
      const root = referenceRoot();
      const all = await mustRun(["find", root, "!", "-type", "d", "-printf", "%P\n"]);
      const files = all.trim().split("\n").filter((path) => roleOfFile(path) === role);
      await mustRun(["cp", "--parents", "-t", this.rack.reach(layer), ...files], { cwd: root });
    });
  }

  #layer(name: string, fill: (layer: string) => Promise<void>): Promise<string> {
    const layer = `${this.rack.disks}/layers/${name}`;
    const made = this.#made.get(name) ??
      Deno.mkdir(this.rack.reach(layer), { recursive: true })
        .then(() => fill(layer)).then(() => layer);
    this.#made.set(name, made);
    return made;
  }
}
