// An upgrade is a deployment of the tree that the new binary's own `install --root` writes.
import { checkRoom } from "../../shared/files/room.ts";
import { scanFiles } from "../../shared/files/scan.ts";
import { fileAt } from "../../shared/files/source.ts";
import { writeDraft } from "../../shared/files/write.ts";
import type { Installation, Requests } from "../../shared/helper/protocol.ts";
import { runningDaemons } from "../../shared/installation/daemons.ts";
import { CODE_CACHE, POST_INSTALL, RELEASES } from "../../shared/installation/layout.ts";
import { readShipped } from "../../shared/installation/shipped.ts";
import { packageManagerOf, Tree } from "../../shared/installation/tree.ts";
import { exists } from "../../shared/os/exists.ts";
import { attempt, UserError } from "../../shared/text/errors.ts";
import { VERSION } from "../../shared/text/version.ts";
import { planOverRoot } from "./deployments/deploy.ts";
import { runShell } from "./deployments/shell.ts";
import { StepFailure } from "./deployments/step_failure.ts";
import { listStored, removeTree, SCRATCH } from "./deployments/store.ts";
import { RELOAD_SYSTEMD, takeTurn, tidyUp, transact } from "./deployments/transaction.ts";
import { expectFiles, type Requester } from "./requester.ts";

/** Runs the steps of the release that is in place by then. 0.2.0 has no script for its own. */
export const RELOAD_INSTALLATION = `[ ! -e /${POST_INSTALL} ] || { sh /${POST_INSTALL}; return; }
sh /usr/libexec/bluechi-selinux load
systemd-sysusers bluechi.conf
systemd-tmpfiles --create bluechi.conf
${RELOAD_SYSTEMD}
if systemctl --quiet is-active dbus.service; then systemctl reload dbus.service; fi`;

const PROGRAM = `${SCRATCH}/bluechi`;
const TREE = `${SCRATCH}/root`;
const UNPACKED_BYTES = 100 * 1024 * 1024;
/** A release without this unit cannot take part in a deployment. */
const RECOVER_UNIT = "usr/lib/systemd/system/bluechi-recover.service";

/** Whether the daemons run the installed build. After a bare `install` they do not. */
async function runInstalledBuild(): Promise<boolean> {
  const script = 'for unit; do readlink "/proc/$(systemctl show -P MainPID "$unit")/exe"; done';
  const { lines } = await runShell(script, await runningDaemons());
  return lines.every((path) => path === `/${RELEASES}/${readShipped().build}/bluechi`);
}

export async function inspect(): Promise<Installation> {
  return {
    machine: Deno.build.arch,
    version: VERSION,
    build: await runInstalledBuild() ? readShipped().build : "",
    packageManager: packageManagerOf("/"),
    runsController: (await runningDaemons()).includes("bluechi-controller.service"),
  };
}

async function receiveProgram(requester: Requester): Promise<void> {
  const files = await expectFiles(requester);
  const program = fileAt(files.entries, 0);
  // The program, its unpacked self, and the tree.
  checkRoom([{ path: PROGRAM, bytes: program.size + 2 * UNPACKED_BYTES }]);
  attempt("create", SCRATCH, () => Deno.mkdirSync(SCRATCH));
  await files.request?.([0]);
  await writeDraft(PROGRAM, PROGRAM, { ...program, mode: 0o700 }, files.read(0));
}

/** Has the new program write its tree. @returns Its version. */
async function unpack(): Promise<string> {
  const { code, lines } = await runShell(
    `XDG_CACHE_HOME=${SCRATCH} exec ${PROGRAM} install --root ${TREE}`,
  );
  const version = /^Installed bluechi (\S+)/m.exec(lines.join("\n"))?.[1];
  if (code !== 0 || version === undefined) {
    throw new StepFailure("the new program does not run on this node", lines);
  }
  removeTree(PROGRAM);
  if (exists(`${TREE}/${RECOVER_UNIT}`)) return version;
  throw new UserError(`bluechi ${version} could not confirm its own upgrade: use its "install"`);
}

/** Keeps the new release and the one before it, which is as far as a rollback can then go. */
function removeOlderReleases(kept: readonly string[], id: number): void {
  const root = new Tree(undefined);
  for (const stored of listStored()) {
    if (stored.record?.kind === "upgrade" && stored.id !== id) {
      removeTree(`${stored.directory}/files`);
    }
  }
  for (const name of root.list(RELEASES)) {
    if (!kept.includes(name)) root.remove(`${RELEASES}/${name}`);
  }
  // The caches would keep the code of every release. Their directories are the units' to write.
  for (const cache of [CODE_CACHE, `${CODE_CACHE}/agent`, `${CODE_CACHE}/controller`]) {
    const files = root.list(cache).filter((name) => !["agent", "controller"].includes(name));
    for (const name of files) root.remove(`${cache}/${name}`);
  }
}

export async function upgrade(
  requester: Requester,
  settings: Requests["upgrade"]["settings"],
): Promise<Requests["upgrade"]["result"]> {
  if (packageManagerOf("/") !== undefined) throw new UserError("bluechi belongs to a package here");
  using _ = await takeTurn(requester);
  await receiveProgram(requester);
  await requester.send({ type: "step", text: "unpacking" });
  const version = await unpack();
  const files = await scanFiles(TREE, { recursive: true });
  const changes = await planOverRoot(files.entries);

  const deployment = await transact(requester, settings, {
    kind: "upgrade",
    source: `${settings.source} (${version})`,
    changes,
    restart: await runningDaemons(),
    reload: RELOAD_INSTALLATION,
    isNeeded: !await runInstalledBuild(),
    files,
  });
  const { id } = deployment;
  const kept = [readShipped().build, ...new Tree(TREE).list(RELEASES)];
  if (id !== undefined) tidyUp(() => removeOlderReleases(kept, id));
  return { ...deployment, version };
}
