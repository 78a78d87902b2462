// Packages of this checkout and of a newer clone, and the ways to put them on a node.
import { filesUnder } from "../../../dist/build/tools.ts";
import { VERSION } from "../../../shared/text/version.ts";
import { CHECKOUT, mustRun, type Node } from "../cluster/mod.ts";

export const NEXT_VERSION = "99.0.0";

/** Runs `deno task package`. @returns The path of a package, by the end of its name. */
export async function makePackages(checkout: string, output: string, ...flags: string[]) {
  const task = [Deno.execPath(), "task", "package", `--output=${output}`, ...flags];
  await mustRun(task, { cwd: checkout, timeoutMs: 400_000 });
  await mustRun(["sha256sum", "--check", "--strict", "SHA256SUMS"], { cwd: output });
  return (suffix: string): string => {
    const name = filesUnder(output).find((name) => name.endsWith(suffix));
    if (name === undefined) throw new Error(`No package ends in ${suffix}`);
    return `${output}/${name}`;
  };
}

/** Clones the working tree from a `file://` URL, as git would publish it, as the next version. */
export async function cloneAsNextVersion(scratch: string): Promise<string> {
  const git = ["git", `--git-dir=${scratch}/origin.git`, `--work-tree=${CHECKOUT}`];
  const settings = ["user.name=test", "user.email=test@localhost", "commit.gpgsign=false"]
    .flatMap((setting) => ["-c", setting]);
  await mustRun(["git", "init", "--quiet", "--bare", `${scratch}/origin.git`]);
  await mustRun([...git, "add", "--all"]);
  await mustRun([...git, ...settings, "commit", "--quiet", "--message=Snapshot"]);
  await mustRun(["git", "clone", "--quiet", `file://${scratch}/origin.git`, `${scratch}/clone`]);
  const manifest = `${scratch}/clone/deno.json`;
  const text = await Deno.readTextFile(manifest);
  await Deno.writeTextFile(manifest, text.replace(`"${VERSION}"`, `"${NEXT_VERSION}"`));
  return `${scratch}/clone`;
}

export async function installDeb(node: Node, deb: string): Promise<void> {
  await node.copyIn(deb, "/tmp/bluechi.deb");
  // Slim images tell dpkg to leave manual pages out.
  await node.mustRun("dpkg --path-include='*' --no-triggers --install /tmp/bluechi.deb");
}

/** Installs or upgrades, with RPM's checks of dependencies and conflicts. */
export async function installRpm(node: Node, rpm: string): Promise<void> {
  await node.copyIn(rpm, "/tmp/bluechi.rpm");
  await node.mustRun("rpm --upgrade /tmp/bluechi.rpm");
}

/** Builds packages of a spec on a node, and installs them all. */
export async function installSpec(node: Node, spec: string): Promise<void> {
  await node.writeFile("/tmp/stand-in.spec", spec);
  await node.mustRun(`rm -rf /tmp/rpm
    rpmbuild -bb --quiet --define '_topdir /tmp/rpm' --define '__os_install_post %{nil}' \\
      /tmp/stand-in.spec && rpm --install /tmp/rpm/RPMS/*/*.rpm`);
}

/** Tells RPM of what a Debian node has, under the names that Fedora gives it. */
export function declareBaseSystem(node: Node): Promise<void> {
  return installSpec(
    node,
    `Name: base-system\nVersion: 1\nRelease: 1\nSummary: -\nLicense: -
Provides: /bin/sh, systemd, coreutils, findutils
Provides: libc.so.6(GLIBC_2.27)(64bit), libgcc_s.so.1()(64bit)
%description\n%files\n`,
  );
}
