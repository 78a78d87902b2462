// Keeps the controller's certificate and config in step with the authority's state.
import { CONTROLLER } from "../../../shared/config/controller.ts";
import type { TlsFiles } from "../../../shared/config/mod.ts";
import { loadCredentials } from "../../../shared/link/tls/credentials.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { Authority } from "../../cert/authority.ts";
import { loadConfig } from "../machine.ts";
import { installIdentity } from "../tls_files.ts";
import { controllerNames, Issuer } from "./issuer.ts";
import { writeNodesConfig } from "./publish.ts";
import { AUTHORITY_DIRECTORY, hasKey, type State } from "./state.ts";

/** @throws {UserError} */
export function requireKey(): void {
  if (!hasKey()) {
    throw new UserError("This is a standby: run this on the machine that ran 'bluechi init'");
  }
}

/** @throws {UserError} */
export async function openIssuer(state: State): Promise<Issuer> {
  requireKey();
  return new Issuer(await Authority.open(AUTHORITY_DIRECTORY), state);
}

/** @throws {UserError} */
export function controllerFiles(): TlsFiles {
  const { tls } = loadConfig(CONTROLLER).config;
  if (tls !== undefined) return tls;
  throw new UserError("The controller's TLS settings are gone: run 'bluechi init' again");
}

export function needsControllerIdentity(state: State, files: TlsFiles): boolean {
  try {
    const [certificate] = loadCredentials(files, "controller").chain;
    return Date.now() >= certificate.halfLife || (certificate.stamp?.issued ?? 0) < state.changed ||
      !controllerNames(state).every((name) => certificate.coversHost(name));
  } catch {
    return true;
  }
}

/** The caller holds the lock. @returns Whether the controller has to reload. */
export async function updateController(state: State, files: TlsFiles): Promise<boolean> {
  const isDue = needsControllerIdentity(state, files);
  if (isDue) installIdentity(files, await (await openIssuer(state)).newControllerIdentity());
  return writeNodesConfig(state) || isDue;
}
