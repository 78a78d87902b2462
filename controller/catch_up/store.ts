// The releases that are held, on the disk. docs/reference/applications.md describes the format.

import {
  DESCRIPTION_FILE,
  type HoldDescription,
} from "../../shared/api/client/commands/release.ts";
import { Application } from "../../shared/applications/application.ts";
import { syncDirectories } from "../../shared/files/directory.ts";
import { stateOf } from "../../shared/files/file_state.ts";
import { ensureDirectory, realPath, replaceFile } from "../../shared/files/replace.ts";
import { STATE_DIRECTORY } from "../../shared/installation/state_directory.ts";
import { log } from "../../shared/log/logger.ts";
import { exists } from "../../shared/os/exists.ts";
import { attempt, bestEffort, messageOf, UserError } from "../../shared/text/errors.ts";
import { excerpt } from "../../shared/text/excerpt.ts";
import type { HeldRelease } from "./holds.ts";

const DIRECTORY = `${STATE_DIRECTORY}/catch-up`;
const ROLL = /^r[\da-f]{8}$/;
const FILE = new RegExp(`^([\\da-f]{64}|${DESCRIPTION_FILE})$`);
/** By then, the client that was writing a release has gone. */
const ABANDONED_AFTER_MS = 24 * 3600_000;

/** Its name does not end in .json, which would keep the service running. */
const ROLLS_FILE = `${DIRECTORY}/last-rolls`;
const KEPT_ROLLS = 200;

/** A roll that has begun. An earlier one that ends after it must not be held for its nodes. */
export interface BegunRoll {
  readonly app: string;
  readonly selection: string;
  readonly time: string;
}

function directoryOf(roll: string): string {
  if (ROLL.test(roll)) return `${DIRECTORY}/${roll}`;
  throw new UserError(`'${excerpt(roll)}' is not the id of a roll`);
}

export class HoldStore {
  readonly holds: HeldRelease[] = [];
  /** Oldest first. */
  rolls: readonly BegunRoll[] = [];

  constructor() {
    ensureDirectory(DIRECTORY, 0o700);
    bestEffort(() => {
      const { version, rolls } = JSON.parse(Deno.readTextFileSync(ROLLS_FILE));
      if (version === 1) this.rolls = rolls.filter((it: BegunRoll) => Date.parse(it.time) > 0);
    });
    for (const { name } of [...Deno.readDirSync(DIRECTORY)]) {
      const path = `${DIRECTORY}/${name}`;
      if (name.endsWith(".json")) this.#load(path);
      else if (ROLL.test(name) && !exists(`${path}.json`) && !exists(`${path}.unreadable`)) {
        const age = Date.now() - (Deno.statSync(path).mtime?.getTime() ?? 0);
        if (age > ABANDONED_AFTER_MS) Deno.removeSync(path, { recursive: true });
      }
    }
  }

  #load(path: string): void {
    try {
      const hold: HeldRelease = JSON.parse(Deno.readTextFileSync(path));
      const isWhole = hold.version === 1 &&
        [hold.withdrawn, hold.done, hold.refused].every(Array.isArray);
      if (!isWhole || `${directoryOf(hold.roll)}.json` !== path) {
        throw new Error("it is damaged, or from a later release");
      }
      this.holds.push(hold);
    } catch (error) {
      log.error(
        `Cannot read ${path}: ${messageOf(error)}. Deploy that application again with --catch-up`,
      );
      Deno.renameSync(path, path.replace(/json$/, "unreadable"));
    }
  }

  /** @throws {UserError} */
  write(roll: string, name: string, offset: bigint, bytes: Uint8Array): void {
    const directory = directoryOf(roll);
    if (!FILE.test(name) || exists(`${directory}.json`)) {
      throw new UserError(`Cannot write '${excerpt(name)}' of ${roll}`);
    }
    ensureDirectory(directory, 0o700);
    attempt("write", `${directory}/${name}`, () => {
      using file = Deno.openSync(`${directory}/${name}`, {
        create: true,
        write: true,
        mode: 0o600,
      });
      file.seekSync(offset, Deno.SeekMode.Start);
      for (let at = 0; at < bytes.length;) at += file.writeSync(bytes.subarray(at));
      file.syncSync();
    });
  }

  /** What has been written for a roll. @throws {UserError} Unless all of it is there. */
  open(roll: string): HoldDescription & { application: Application } {
    const directory = realPath(directoryOf(roll));
    const path = `${directory}/${DESCRIPTION_FILE}`;
    const description: HoldDescription = attempt(
      "read",
      path,
      () => JSON.parse(Deno.readTextFileSync(path)),
    );
    if (description.version !== 1) {
      throw new UserError(`${path} is from a later release: upgrade this machine`);
    }
    for (const entry of description.entries) {
      if (entry.type !== "file") continue;
      const kept = FILE.test(entry.sha256) ? stateOf(`${directory}/${entry.sha256}`) : undefined;
      if (kept?.type !== "file" || kept.sha256 !== entry.sha256) {
        throw new UserError(
          `the held copy of ${entry.path} is missing or damaged: deploy again with --catch-up`,
        );
      }
    }
    syncDirectories([directory]);
    const application = new Application({
      ...description,
      locate: ({ sha256 }) => `${directory}/${sha256}`,
    });
    return { ...description, application };
  }

  noteRoll(roll: BegunRoll): void {
    this.rolls = [...this.rolls, roll].slice(-KEPT_ROLLS);
    // A full disk here must not block a deployment, since each node also keeps rolls in order.
    bestEffort(() =>
      replaceFile(ROLLS_FILE, JSON.stringify({ version: 1, rolls: this.rolls }), 0o600)
    );
  }

  save(hold: HeldRelease): void {
    replaceFile(`${directoryOf(hold.roll)}.json`, JSON.stringify(hold), 0o600);
    if (!this.holds.includes(hold)) this.holds.push(hold);
  }

  remove(hold: HeldRelease): void {
    Deno.removeSync(`${directoryOf(hold.roll)}.json`);
    syncDirectories([realPath(DIRECTORY)]);
    this.holds.splice(this.holds.indexOf(hold), 1);
    bestEffort(() => Deno.removeSync(directoryOf(hold.roll), { recursive: true }));
  }
}
