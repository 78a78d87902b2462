// A standby is a node that runs a second controller. It gets the controllers' certificate and the
// list of nodes over its link, and never the CA's key.
import { Client } from "../../../shared/api/client/client.ts";
import { CONTROLLER } from "../../../shared/config/controller.ts";
import { messageOf, UserError } from "../../../shared/text/errors.ts";
import { connectWithOwnStack } from "../../cli/connect.ts";
import { ensureDirectory, readIfPresent, replaceFile } from "../../files/replace.ts";
import { loadConfig, reloadIfRunning, section, startController } from "../machine.ts";
import { type Identity, installIdentity } from "../tls_files.ts";
import { writeNodesConfig } from "./publish.ts";
import {
  areNodeRecords,
  AUTHORITY_DIRECTORY,
  forbidKeys,
  hasKey,
  lockState,
  newState,
  type NodeRecord,
  readState,
  requireState,
  saveState,
  type State,
  STATE_VERSION,
} from "./state.ts";
import { controllerFiles } from "./upkeep.ts";

const UPDATE_ARGV = ["/usr/bin/bluechi", "__enrol", "standby"];
const UPDATE_TIMEOUT_MS = 45_000;
const PATIENCE_MS = 5000;

interface Update {
  readonly version: typeof STATE_VERSION;
  readonly identity: Identity;
  readonly nodes: NodeRecord[];
  /** The first controller's config files by path, when a standby is set up. */
  readonly config?: Record<string, string>;
}

/** Takes what the other side knows. For each node, the later eviction wins. */
function merge(state: State, theirs: readonly NodeRecord[], winsTies: boolean): void {
  if (!areNodeRecords(theirs)) throw new UserError("the list of nodes is malformed");
  const ours = new Map(state.nodes.map((record) => [record.name, record]));
  for (const record of theirs) {
    const known = ours.get(record.name);
    const lead = record.generation - (known?.generation ?? -1);
    if (known && lead > 0 && !winsTies) forbidKeys(state, known);
    if (lead > 0 || (lead === 0 && winsTies)) ours.set(record.name, record);
  }
  state.nodes = [...ours.values()];
}

/** Exchanges the list of nodes with one standby. @throws {Error} If that fails. */
export async function updateStandby(name: string, config?: Update["config"]): Promise<void> {
  let update: Update;
  {
    using _ = await lockState();
    const { keyFile, certFile, caFile } = controllerFiles();
    const [key, certificate, authority] = [keyFile, certFile, caFile].map((path) =>
      readIfPresent(path) ?? ""
    );
    update = {
      version: STATE_VERSION,
      identity: { key, certificate, authority },
      nodes: requireState().nodes,
      config,
    };
  }
  await using client = new Client(await connectWithOwnStack("system"));
  const { exitCode, stdout, stderr } = await client.node(name).run(UPDATE_ARGV, {
    input: JSON.stringify(update),
    journal: false,
    timeout: UPDATE_TIMEOUT_MS,
    patience: PATIENCE_MS,
  });
  if (exitCode !== 0) {
    throw new UserError(stderr.trim().replace(/^bluechi: /, "") || `exit status ${exitCode}`);
  }

  using _ = await lockState();
  const state = requireState();
  merge(state, JSON.parse(stdout), false);
  saveState(state);
  if (writeNodesConfig(state)) await reloadIfRunning(CONTROLLER);
}

/** Gives, for each standby, why it is not up to date, or nothing if it is. */
export async function updateStandbys(): Promise<Map<string, string | undefined>> {
  return new Map(
    await Promise.all(
      requireState().standbys.map(async ({ name }) =>
        [
          name,
          await updateStandby(name).then(() => undefined, messageOf),
        ] as const
      ),
    ),
  );
}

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
  const update: Update = await new Response(Deno.stdin.readable).json();
  if (update.version !== STATE_VERSION) throw new UserError("its bluechi is too old: upgrade it");
  if (hasKey()) throw new UserError(`it has a CA of its own, in ${AUTHORITY_DIRECTORY}`);
  ensureDirectory(AUTHORITY_DIRECTORY, 0o700);
  using _ = await lockState();
  const state = readState() ?? newState(0);
  merge(state, update.nodes, true);
  saveState(state);
  if (update.config) takeConfig(update.config);
  installIdentity(controllerFiles(), update.identity, false);
  writeNodesConfig(state);
  // A reload also when nothing has changed: an earlier update may have been cut off before it.
  await (update.config ? startController() : reloadIfRunning(CONTROLLER));
  console.log(JSON.stringify(state.nodes));
}
