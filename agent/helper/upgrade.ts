// An upgrade is a deployment of the tree that the new binary's own `install --root` writes.
import { placeFile } from "../../shared/files/draft.ts";
import { realPath } from "../../shared/files/replace.ts";
import { checkRoom } from "../../shared/files/room.ts";
import { scanFiles } from "../../shared/files/scan.ts";
import { fileAt, type FileSource } from "../../shared/files/source.ts";
import { HELPER_PROGRAM } from "../../shared/helper/invocation.ts";
import type { Installation, Requests } from "../../shared/helper/protocol.ts";
import { runningDaemons } from "../../shared/installation/daemons.ts";
import { CODE_CACHE, RELEASES } from "../../shared/installation/layout.ts";
import { readShipped } from "../../shared/installation/shipped.ts";
import { packageManagerOf, Tree } from "../../shared/installation/tree.ts";
import { exists } from "../../shared/os/exists.ts";
import { attempt, bestEffort, UserError } from "../../shared/text/errors.ts";
import { VERSION } from "../../shared/text/version.ts";
import { planOverRoot } from "./deployments/deploy.ts";
import { notingRoll } from "./deployments/history.ts";
import { digestOf } from "./deployments/record.ts";
import { listStored, readOrEmpty, removeTree, SCRATCH } from "./deployments/store.ts";
import { transact } from "./deployments/transaction.ts";
import { takeTurn } from "./deployments/turn.ts";
import type { Requester } from "./requester.ts";
import { runShell } from "./run_shell.ts";
import { StepFailure } from "./step_failure.ts";

const PROGRAM = `${SCRATCH}/bluechi`;
const TREE = `${SCRATCH}/root`;
const UNPACKED_BYTES = 100 * 1024 * 1024;
/** A release without this unit cannot take part in a deployment. */
const RECOVER_UNIT = "usr/lib/systemd/system/bluechi-recover.service";

/** Whether the daemons run this build. After a bare `install` they do not. */
async function daemonsRun(build: string): Promise<boolean> {
  const script = 'for unit; do readlink "/proc/$(systemctl show -P MainPID "$unit")/exe"; done';
  const { lines } = await runShell(script, await runningDaemons());
  return lines.every((path) => path === `/${RELEASES}/${build}/bluechi`);
}

export async function inspect(): Promise<Installation> {
  return {
    machine: Deno.build.arch,
    version: VERSION,
    build: await daemonsRun(readShipped().build) ? readShipped().build : "",
    packageManager: packageManagerOf("/"),
    runsController: (await runningDaemons()).includes("bluechi-controller.service"),
  };
}

async function receiveProgram(files: FileSource): Promise<void> {
  const program = fileAt(files.entries, 0);
  // The program, its unpacked self, and the tree.
  checkRoom([{ path: realPath(PROGRAM), bytes: program.size + 2 * UNPACKED_BYTES }]);
  attempt("create", SCRATCH, () => Deno.mkdirSync(SCRATCH));
  // Most of the program is the runtime, which seldom changes.
  await files.request?.([{ index: 0, earlier: Deno.execPath() }]);
  await placeFile(realPath(PROGRAM), { ...program, mode: 0o700 }, files.read(0));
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

async function install(
  requester: Requester,
  settings: Requests["upgrade"]["settings"],
  program: FileSource,
  content: string,
): Promise<Requests["upgrade"]["result"]> {
  await receiveProgram(program);
  requester.step("unpacking");
  const version = await unpack();
  const files = await scanFiles(TREE, { recursive: true });
  const changes = planOverRoot(files.entries);
  // While this helper waited for its turn, another can have replaced the release that runs it.
  const [[build], launcher] = [new Tree(TREE).list(RELEASES), readOrEmpty(HELPER_PROGRAM)];
  const installed = new Tree(undefined).list(RELEASES).filter((name) => launcher.includes(name));
  const deployment = await transact(requester, settings, {
    kind: "upgrade",
    source: `${settings.source} (${version})`,
    content,
    changes,
    restart: await runningDaemons(),
    isNeeded: !await daemonsRun(build),
    files,
  });
  const { id } = deployment;
  if (id !== undefined && changes.some(({ path }) => path === HELPER_PROGRAM)) {
    bestEffort(() => removeOlderReleases([build, ...installed], id));
  }
  return { ...deployment, version };
}

export async function upgrade(
  requester: Requester,
  settings: Requests["upgrade"]["settings"],
): Promise<Requests["upgrade"]["result"]> {
  if (packageManagerOf("/") !== undefined) throw new UserError("bluechi belongs to a package here");
  const program = await requester.expectFiles();
  const content = digestOf(program.entries);
  using _ = await takeTurn(requester, settings);
  const note = { kind: "upgrade", roll: settings.roll, content };
  return await notingRoll(note, () => install(requester, settings, program, content));
}
