// `bluechi restore`. Nothing is changed before the whole backup has been unpacked and checked.
import { resolve } from "node:path";
import { CA_CERTIFICATE, CA_KEY } from "../../../shared/authority/ca.ts";
import { caFault, findDamage } from "../../../shared/authority/damage.ts";
import { isPending } from "../../../shared/authority/invitations.ts";
import { NODES_DROP_IN } from "../../../shared/authority/nodes_config.ts";
import { mergeNodes, reachableAt, type State } from "../../../shared/authority/state.ts";
import {
  AUTHORITY_DIRECTORY,
  hasKey,
  lockState,
  readState,
  saveState,
  STATE_FILE,
} from "../../../shared/authority/state_file.ts";
import { AGENT } from "../../../shared/config/agent.ts";
import { loadConfig } from "../../../shared/config/files.ts";
import { AGENT_DROP_IN } from "../../../shared/enrolment/agent_config.ts";
import { standardFiles } from "../../../shared/enrolment/tls_files.ts";
import { fingerprintOf } from "../../../shared/enrolment/token.ts";
import { ensureDirectory, readIfPresent, realPath } from "../../../shared/files/replace.ts";
import { Certificate, timeText } from "../../../shared/link/tls/certificate.ts";
import { exists } from "../../../shared/os/exists.ts";
import { bestEffort, messageOf, UserError } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import { Options } from "../../cli/options.ts";
import type { Arguments } from "../../cli/subcommand.ts";
import { print } from "../../terminal/output.ts";
import { setUpController } from "../init/init.ts";
import { rebuildState } from "../init/rebuild.ts";
import { audit, install, isInstalled, requireRoot, requireSystemd } from "../machine.ts";
import {
  BACKUP_VERSION,
  DESCRIPTION,
  type Description,
  DIRECTORIES,
  placeCopy,
  privateDirectory,
  shell,
} from "./archive.ts";

const KEY_FILE = `${AUTHORITY_DIRECTORY}/${CA_KEY}`;
/** It is there while a restore is under way, so that one that was cut off can be run again. */
const UNFINISHED = `${AUTHORITY_DIRECTORY}/restoring`;

/** @throws {UserError} */
async function unpack(file: string, root: string): Promise<[Description, State]> {
  const refusal = (why: string): UserError =>
    new UserError(`${file} is no whole backup from 'bluechi backup' (${why}). Nothing was changed`);
  if (!exists(file)) throw new UserError(`Cannot read ${file}: No such file or directory`);
  let description: Description;
  try {
    await shell('tar -xzpf - --no-same-owner -C "$2" <"$1"', file, root);
    description = JSON.parse(readIfPresent(`${root}/${DESCRIPTION}`) ?? "");
  } catch (error) {
    throw refusal(
      error instanceof SyntaxError ? `it lacks ${DESCRIPTION}` : messageOf(error).split("\n")[0],
    );
  }
  if (description?.version !== BACKUP_VERSION) {
    throw new UserError(`${file} is from a later release of bluechi: restore it with that release`);
  }
  const [state, fault] = [readState(root + STATE_FILE), caFault(root + AUTHORITY_DIRECTORY)];
  if (state === undefined || fault !== undefined) {
    throw refusal(fault?.replaceAll(root, "") ?? "it has no state");
  }
  return [description, state];
}

/** Whether this machine is, or has been, a controller of the backup's fleet. */
function isOfSameFleet(root: string): boolean {
  const fingerprints = (path: string): string[] => {
    let found: string[] = [];
    bestEffort(() => found = Certificate.allIn(readIfPresent(path) ?? "").map(fingerprintOf));
    return found;
  };
  const caFile = `${AUTHORITY_DIRECTORY}/${CA_CERTIFICATE}`;
  return [caFile, standardFiles("controller").caFile].flatMap(fingerprints).includes(
    fingerprints(root + caFile)[0],
  );
}

/** A standby, or the controller itself, knows of later nodes, evictions and used tokens. */
function keepWhatIsKnown(restored: State, present: State): void {
  const own = loadConfig(AGENT).config.nodeName;
  mergeNodes(restored, present.nodes, false);
  restored.evictedKeys = [...new Set([...restored.evictedKeys, ...present.evictedKeys])];
  if (present.addresses.length === 0) {
    // A standby that becomes the first controller is no longer its own standby.
    const standby = restored.standbys.find(({ name }) => name === own);
    restored.standbys = restored.standbys.filter((it) => it !== standby);
    restored.addresses = [...new Set([...standby?.addresses ?? [], ...restored.addresses])];
    restored.ports = { ...restored.ports, ...standby?.ports };
  } else {
    restored.invitations = present.invitations;
    restored.patternInvitations = present.patternInvitations;
  }
}

/** The key comes last: where it is, the rest is there too. */
async function placeFiles(root: string, state: State): Promise<void> {
  // A machine that is a node already stays that node.
  const isOwn = (path: string): boolean => path.startsWith(AGENT.file) && isNode;
  const isNode = exists(AGENT_DROP_IN) && exists(standardFiles("agent").keyFile);
  const place = async (path: string): Promise<void> => {
    const { isDirectory, isFile, mode } = Deno.lstatSync(root + path);
    if (isDirectory) {
      ensureDirectory(path, (mode ?? 0o700) & 0o777);
      for (const { name } of Deno.readDirSync(root + path)) await place(`${path}/${name}`);
    } else if (isFile && !isOwn(path) && path !== KEY_FILE && path !== STATE_FILE) {
      await placeCopy(root + path, realPath(path), (mode ?? 0o600) & 0o777);
    }
  };
  for (const directory of DIRECTORIES) if (exists(root + directory)) await place(directory);
  saveState(state);
  await placeCopy(root + KEY_FILE, realPath(KEY_FILE), 0o600);
}

/** Keeps what is replaced, and returns where. */
async function setAside(isSameFleet: boolean): Promise<string> {
  const aside = `${AUTHORITY_DIRECTORY}/replaced-${
    new Date().toISOString().replace(/\D/g, "").slice(0, 14)
  }.tar.gz`;
  const directories = DIRECTORIES.filter(exists).map((path) => path.slice(1));
  await shell(
    `archive=$1; shift; umask 077; tar -czf "$archive" --exclude='replaced-*' -C / "$@" || [ $? = 1 ]`,
    aside,
    ...directories,
  );
  // Nothing of another fleet may be mixed into this one. `init` issues new certificates.
  const identities = [standardFiles("controller"), standardFiles("agent")].flatMap(Object.values);
  for (const path of isSameFleet ? [] : [...identities, NODES_DROP_IN, STATE_FILE, KEY_FILE]) {
    bestEffort(() => Deno.removeSync(path));
  }
  return aside;
}

function printWhatIsUnknown(
  { time }: Description,
  { invitations, patternInvitations = [] }: State,
): void {
  const tokens = [
    ...invitations.filter(isPending).map(({ name, expires }) => ({ name, expires })),
    ...patternInvitations.map(({ pattern, expires }) => ({ name: pattern, expires })),
  ]
    .filter(({ expires }) => expires > Date.now()).map(({ name }) => name);
  print([
    "",
    `The backup is from ${timeText(new Date(time))}, and cannot know what happened later:`,
    "- Evict again each node that was evicted since. Until then it can link.",
    "- Invite again each node that has joined since. It links without using the new token.",
    "- Repeat each change of groups, addresses or standbys.",
    ...tokens.length > 0
      ? [
        printable(
          `- The tokens for ${
            tokens.join(" ")
          } count as they did then. Withdraw any that was used or withdrawn since.`,
        ),
      ]
      : [],
  ]);
}

export async function restore({ operands: [file], options }: Arguments): Promise<void> {
  requireRoot("restore");
  requireSystemd();
  reachableAt(options.list("address"));
  using scratch = privateDirectory();
  const [description, state] = await unpack(resolve(file), scratch.path);
  const [isSameFleet, hasAuthority] = [isOfSameFleet(scratch.path), hasKey() || exists(STATE_FILE)];
  const { state: lostState, ca } = findDamage();
  const isHarmless = isSameFleet && (exists(UNFINISHED) || !!(lostState ?? ca));
  if (hasAuthority && !isHarmless && !options.has("force")) {
    throw new UserError(
      `This machine is already a controller of ${
        isSameFleet ? "this" : "another"
      } fleet: use --force to replace its files`,
    );
  }

  if (!isInstalled()) await install();
  ensureDirectory(AUTHORITY_DIRECTORY, 0o700);
  {
    using _ = await lockState();
    if (hasAuthority) {
      print(printable(`Keep this machine's earlier files, in ${await setAside(isSameFleet)}`));
    }
    Deno.writeTextFileSync(UNFINISHED, "");
    let present: State | undefined;
    bestEffort(() => present = readState());
    if (isSameFleet && present) keepWhatIsKnown(state, present);
    // The controller's config still has the nodes and the evictions of a state that is lost.
    else if (isSameFleet) bestEffort(() => mergeNodes(state, rebuildState().nodes, false));
    print(printable(`Restore the controller of ${description.host}, from ${file}`));
    await placeFiles(scratch.path, Object.assign(state, { restoredFrom: description.time }));
  }
  await audit("Restore", [description.host]);
  const [restored] = await setUpController(
    new Options(options.all("address").map((it) => ["address", it])),
  );
  Deno.removeSync(UNFINISHED);
  printWhatIsUnknown(description, restored);
}
