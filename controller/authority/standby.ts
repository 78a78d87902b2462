// Runs on a standby, when the first controller's machine sends it an update.
import { controllerFiles } from "../../shared/authority/controller_files.ts";
import { writeNodesConfig } from "../../shared/authority/nodes_config.ts";
import type { StandbyUpdate } from "../../shared/authority/standbys.ts";
import { mergeNodes, newState, STATE_VERSION } from "../../shared/authority/state.ts";
import {
  AUTHORITY_DIRECTORY,
  hasKey,
  lockState,
  readState,
  saveState,
} from "../../shared/authority/state_file.ts";
import { CONTROLLER } from "../../shared/config/controller.ts";
import { loadConfig, section } from "../../shared/config/files.ts";
import { installIdentity } from "../../shared/enrolment/tls_files.ts";
import { ensureDirectory, readIfPresent, replaceFile } from "../../shared/files/replace.ts";
import { reloadIfRunning, startController } from "../../shared/installation/daemons.ts";
import { UserError } from "../../shared/text/errors.ts";

/** A file that is here already stays as it is. */
function takeConfig(files: Record<string, string>): void {
  for (const [path, text] of Object.entries(files)) {
    if (readIfPresent(path) === undefined) replaceFile(path, text, 0o644);
  }
  const origin = loadConfig(CONTROLLER).settings.main.get("ListenAddress")?.origin.replace(
    /:\d+$/,
    "",
  );
  if (origin === undefined || readIfPresent(origin) !== files[origin]) return;
  // That address is the other machine's.
  replaceFile(
    `${CONTROLLER.file}.d/92-standby.conf`,
    section(CONTROLLER.program, { ListenAddress: "" }),
    0o644,
  );
}

/** The standby's side of `updateStandby`. */
export async function takeUpdate(): Promise<void> {
  const update: StandbyUpdate = await new Response(Deno.stdin.readable).json();
  if (update.version !== STATE_VERSION) throw new UserError("its bluechi is too old: upgrade it");
  if (hasKey()) throw new UserError(`it has a CA of its own, in ${AUTHORITY_DIRECTORY}`);
  ensureDirectory(AUTHORITY_DIRECTORY, 0o700);
  using _ = await lockState();
  const state = readState() ?? newState(0);
  mergeNodes(state, update.nodes, true);
  saveState(state);
  if (update.config) takeConfig(update.config);
  installIdentity(controllerFiles(), update.identity, false);
  writeNodesConfig(state);
  // A reload also when nothing has changed: an earlier update may have been cut off before it.
  await (update.config ? startController() : reloadIfRunning(CONTROLLER));
  console.log(JSON.stringify(state.nodes));
}
