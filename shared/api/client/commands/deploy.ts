import { hostname, userInfo } from "node:os";
import process from "node:process";
import { resolve } from "node:path";
import { exclusionTest, isVersionControl } from "../../../files/exclusion.ts";
import { scanFiles } from "../../../files/scan.ts";
import type { FileSource } from "../../../files/source.ts";
import {
  DEFAULT_SETTLE_MS,
  DEFAULT_STEP_MS,
  type Deployment,
  type TransactionSettings,
} from "../../../helper/protocol.ts";
import { UserError } from "../../../text/errors.ts";
import { withUnitSuffix } from "../../unit_types.ts";
import { callHelper, type HelperOptions } from "./helper.ts";
import { type CommandHost, DEFAULT_PATIENCE_MS } from "./remote_command.ts";

export interface TransactionOptions
  extends Pick<HelperOptions, "onProgress" | "onTransferred" | "onWarning" | "signal"> {
  /** A line for the node's `sh`, which must succeed after the swap and before any restart. */
  readonly validate?: string;
  /** For how many milliseconds the units must stay active. 1000 by default. */
  readonly settle?: number;
  /** A line for the node's `sh`, which must succeed once the units have settled. */
  readonly check?: string;
  /** For how many milliseconds a check that fails is tried again. */
  readonly checkWithin?: number;
  /**
   * Milliseconds from the swap until the node undoes the change, unless it is confirmed. By default
   * a job takes as long as its unit allows, and each other step a minute.
   */
  readonly confirmWithin?: number;
  /** Goes on even if the files of an earlier deployment cannot be put back. */
  readonly discardPending?: boolean;
  /** Finds out what would change, and changes nothing. */
  readonly dryRun?: boolean;
}

export interface DeployOptions extends TransactionOptions {
  /** The units to restart if any file changes. */
  readonly restart?: readonly string[];
  /** Likewise, the units to reload. */
  readonly reload?: readonly string[];
  /** Patterns for files in the tree to leave out. Version control's directories always are. */
  readonly exclude?: readonly string[];
}

/** Who asks, as `history` shows it. The controller's audit has the user that the bus vouches for. */
function userAtHost(): string {
  try {
    return `${process.env.SUDO_USER ?? userInfo().username}@${hostname()}`;
  } catch {
    return "unknown";
  }
}

/** @throws {UserError} If no change could be confirmed in time. */
export function transactionSettings(
  options: TransactionOptions,
  nodes: readonly string[],
  time: string = new Date().toISOString(),
): TransactionSettings {
  const { validate, check, checkWithin, confirmWithin, dryRun, settle = DEFAULT_SETTLE_MS } =
    options;
  if (settle >= (confirmWithin ?? Infinity)) {
    throw new UserError("The time to confirm within must be longer than the time to settle");
  }
  // It begins with a letter, so that it is never taken for a deployment's number.
  const id = `r${crypto.randomUUID().slice(0, 8)}`;
  return {
    ...{ validate, settle, check, checkWithin, confirmWithin, dryRun, by: userAtHost() },
    discardPending: options.discardPending || undefined,
    roll: { id, time, nodes: [...nodes] },
  };
}

/** A node that a change has cut off returns once it has undone that change, and then says so. */
export function patienceFor(
  { confirmWithin, settle, checkWithin = 0 }: TransactionSettings,
): number {
  return (confirmWithin ?? DEFAULT_STEP_MS + settle + checkWithin) + DEFAULT_PATIENCE_MS;
}

/** Files to deploy, and what the nodes' histories call them. */
export type DeploymentSource = FileSource & { readonly name: string };

/** Reads a tree whose paths are those that the files get on the nodes. @throws {UserError} */
export async function scanDeployment(
  directory: string,
  { exclude = [], onWarning }: DeployOptions = {},
): Promise<DeploymentSource> {
  const isExcluded = exclusionTest(exclude);
  const excludes = (path: string): boolean => {
    if (isExcluded(path)) return true;
    if (isVersionControl(path)) onWarning?.(`${path} belongs to version control, and is left out`);
    return isVersionControl(path);
  };
  const source = await scanFiles(resolve(directory), { recursive: true, excludes, onWarning });
  if (source.entries[0].type !== "directory") {
    throw new UserError(`${directory} is no directory: name a tree such as one with etc/ and usr/`);
  }
  if (source.entries.length === 1) throw new UserError(`${directory} is empty`);
  return { ...source, name: resolve(directory) };
}

/** See `NodeClient.deploy`. */
export function deploy(
  host: CommandHost,
  source: DeploymentSource,
  transaction: TransactionSettings,
  { restart = [], reload = [], onProgress, onTransferred, onWarning, signal }: DeployOptions = {},
): Promise<Deployment> {
  const settings = {
    ...transaction,
    source: source.name,
    restart: restart.map((unit) => withUnitSuffix(unit)),
    reload: reload.length > 0 ? reload.map((unit) => withUnitSuffix(unit)) : undefined,
  };
  const paths = source.entries.filter(({ type }) => type !== "directory")
    .map(({ path }) => `/${path}`);
  const patience = patienceFor(settings);
  return callHelper(host, "deploy", settings, {
    source,
    paths,
    patience,
    onProgress,
    onTransferred,
    onWarning,
    signal,
  });
}
