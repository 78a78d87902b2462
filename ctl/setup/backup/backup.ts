// `bluechi backup`.
import { basename, dirname, join, resolve } from "node:path";
import { requireKey } from "../../../shared/authority/controller_files.ts";
import { findDamage } from "../../../shared/authority/damage.ts";
import { lockState, requireState } from "../../../shared/authority/state_file.ts";
import { isWithin } from "../../../shared/files/directory.ts";
import { realPath } from "../../../shared/files/replace.ts";
import { exists } from "../../../shared/os/exists.ts";
import { messageOf, UserError } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import type { Arguments } from "../../cli/subcommand.ts";
import { print } from "../../terminal/output.ts";
import { audit, requireRoot } from "../machine.ts";
import {
  BACKUP_VERSION,
  DESCRIPTION,
  type Description,
  DIRECTORIES,
  placeCopy,
  privateDirectory,
  shell,
} from "./archive.ts";

const ATTEMPTS = 3;

// The state is locked, but an editor or the catch-up service may write meanwhile. So the files are
// listed before and after. Links are followed, since their targets would not be on the new machine.
const PACK = `
archive=$1 scratch=$2
shift 2
list() { find -L "$@" ! -name lock -printf '%p %s %T@\\n' | sort; }
cd / && before=$(list "$@") || exit
tar -chzf "$archive" --exclude=lock --exclude='replaced-*' -C "$scratch" ${DESCRIPTION} -C / "$@" || exit
[ "$before" = "$(list "$@")" ] || { echo "its files keep changing" >&2; exit 1; }`;

async function pack(archive: string, scratch: string): Promise<void> {
  const directories = DIRECTORIES.filter(exists).map((path) => path.slice(1));
  for (let attempt = 1;; attempt++) {
    try {
      return void await shell(PACK, archive, scratch, ...directories);
    } catch (error) {
      if (attempt === ATTEMPTS) {
        throw new UserError(`Cannot make the backup: ${messageOf(error).split("\n")[0]}`);
      }
    }
  }
}

export async function backup({ operands: [file] }: Arguments): Promise<void> {
  requireRoot("backup");
  const path = join(realPath(dirname(resolve(file))), basename(file));
  if (DIRECTORIES.some((directory) => isWithin(path, directory))) {
    throw new UserError(`${path} is among the files that are backed up: write it somewhere else`);
  }
  using _ = await lockState();
  const { state: lostState, ca } = findDamage();
  // A backup of damaged files could replace the last good one.
  if (ca ?? lostState) throw new UserError(`${ca ?? lostState}. No backup was written`);
  const { nodes } = requireState();
  requireKey();

  using scratch = privateDirectory();
  const description: Description = {
    version: BACKUP_VERSION,
    time: Date.now(),
    host: Deno.hostname(),
  };
  Deno.writeTextFileSync(`${scratch.path}/${DESCRIPTION}`, `${JSON.stringify(description)}\n`);
  const archive = `${scratch.path}/archive`;
  await pack(archive, scratch.path);
  await placeCopy(archive, path, 0o600);
  await audit("Backup", [description.host]);
  const count = nodes.filter(({ allowed }) => allowed).length;
  print(
    printable(
      `Wrote ${path}, with ${count} ${
        count === 1 ? "node" : "nodes"
      }. Whoever can read it can control them all.`,
    ),
  );
}
