// A standby is a node that runs a second controller. It gets the controllers' certificate and the
// list of nodes over its link, and never the CA's key.
import { Client } from "../api/client/client.ts";
import { connectWithOwnStack } from "../api/client/own_stack.ts";
import { CONTROLLER } from "../config/controller.ts";
import type { Identity } from "../enrolment/tls_files.ts";
import { readIfPresent } from "../files/replace.ts";
import { reloadIfRunning } from "../installation/daemons.ts";
import { messageOf, UserError } from "../text/errors.ts";
import { controllerFiles } from "./controller_files.ts";
import { writeNodesConfig } from "./nodes_config.ts";
import { mergeNodes, type NodeRecord, STATE_VERSION } from "./state.ts";
import { lockState, requireState, saveState } from "./state_file.ts";

const UPDATE_ARGV = ["/usr/bin/bluechi", "__enrol", "standby"];
const UPDATE_TIMEOUT_MS = 45_000;
const PATIENCE_MS = 5000;

export interface StandbyUpdate {
  readonly version: typeof STATE_VERSION;
  readonly identity: Identity;
  readonly nodes: NodeRecord[];
  /** The first controller's config files by path, when a standby is set up. */
  readonly config?: Record<string, string>;
}

/** Exchanges the list of nodes with one standby. @throws {Error} If that fails. */
export async function updateStandby(name: string, config?: StandbyUpdate["config"]): Promise<void> {
  let update: StandbyUpdate;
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
  mergeNodes(state, JSON.parse(stdout), false);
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
