import { hostname, userInfo } from "node:os";
import { resolve } from "node:path";
import process from "node:process";
import { scanFiles } from "../../../files/scan.ts";
import type { FileSource } from "../../../files/source.ts";
import type { Deployment, TransactionSettings } from "../../../helper/protocol.ts";
import { UserError } from "../../../text/errors.ts";
import { withUnitSuffix } from "../../unit_types.ts";
import { callHelper, type HelperOptions } from "./helper.ts";
import { type CommandHost, DEFAULT_PATIENCE_MS } from "./remote_command.ts";

const DEFAULT_SETTLE_MS = 1000;
const DEFAULT_CONFIRM_WITHIN_MS = 60_000;

export interface TransactionOptions extends Pick<HelperOptions, "onProgress" | "signal"> {
  /** A line for the node's `sh`, which must succeed once the units have settled. */
  readonly check?: string;
  /** For how many milliseconds the units must stay active. 1000 by default. */
  readonly settle?: number;
  /** Milliseconds from the swap until the node undoes the change, unless it is confirmed. */
  readonly confirmWithin?: number;
  /** Finds out what would change, and changes nothing. */
  readonly dryRun?: boolean;
}

export interface DeployOptions extends TransactionOptions {
  /** The units to restart if any file changes. */
  readonly restart?: readonly string[];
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
export function transactionSettings(options: TransactionOptions): TransactionSettings {
  const { check, dryRun, settle = DEFAULT_SETTLE_MS } = options;
  const { confirmWithin = DEFAULT_CONFIRM_WITHIN_MS } = options;
  if (settle < confirmWithin) return { check, dryRun, settle, confirmWithin, by: userAtHost() };
  throw new UserError("The time to confirm within must be longer than the time to settle");
}

/** A node that a change has cut off returns once it has undone that change, and then says so. */
export function patienceFor({ confirmWithin }: TransactionSettings): number {
  return confirmWithin + DEFAULT_PATIENCE_MS;
}

/** Files to deploy, and what the nodes' histories call them. */
export type DeploymentSource = FileSource & { readonly name: string };

/** Reads a tree whose paths are those that the files get on the nodes. @throws {UserError} */
export async function scanDeployment(directory: string): Promise<DeploymentSource> {
  const source = await scanFiles(resolve(directory), { recursive: true, confined: true });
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
  { restart = [], onProgress, signal, ...options }: DeployOptions = {},
): Promise<Deployment> {
  const settings = {
    ...transactionSettings(options),
    source: source.name,
    restart: restart.map((unit) => withUnitSuffix(unit)),
  };
  const paths = source.entries.filter(({ type }) => type !== "directory")
    .map(({ path }) => `/${path}`);
  const patience = patienceFor(settings);
  return callHelper(host, "deploy", settings, { source, paths, patience, onProgress, signal });
}
