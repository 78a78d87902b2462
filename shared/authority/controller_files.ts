// Keeps the controller's certificate and config in step with the authority's state.
import { CONTROLLER, type ControllerConfig } from "../config/controller.ts";
import { loadConfig } from "../config/files.ts";
import type { TlsFiles } from "../config/mod.ts";
import { installIdentity } from "../enrolment/tls_files.ts";
import { readIfPresent } from "../files/replace.ts";
import { Certificate } from "../link/tls/certificate.ts";
import { loadCredentials } from "../link/tls/credentials.ts";
import { messageOf, UserError } from "../text/errors.ts";
import { Authority, CA_CERTIFICATE } from "./ca.ts";
import { findDamage } from "./damage.ts";
import { controllerNames, Issuer } from "./issuer.ts";
import { writeNodesConfig } from "./nodes_config.ts";
import { isClockSet, type State } from "./state.ts";
import { AUTHORITY_DIRECTORY, hasKey, saveState } from "./state_file.ts";

/** @throws {UserError} */
export function requireKey(): void {
  if (hasKey()) return;
  throw new UserError(
    findDamage().ca ?? "This is a standby: run this on the machine that ran 'bluechi init'",
  );
}

/** @throws {UserError} */
export async function openIssuer(state: State): Promise<Issuer> {
  requireKey();
  try {
    return new Issuer(await Authority.open(AUTHORITY_DIRECTORY), state);
  } catch (error) {
    throw new UserError(findDamage().ca ?? messageOf(error));
  }
}

/** @throws {UserError} */
export function controllerFiles(): TlsFiles {
  const { tls } = loadConfig(CONTROLLER).config;
  if (tls !== undefined) return tls;
  throw new UserError("The controller's TLS settings are gone: run 'bluechi init' again");
}

/** The one on which it serves TLS. */
export function tlsPortOf({ tlsPort, controllerPort }: ControllerConfig): number {
  return tlsPort ?? controllerPort;
}

/** @throws {UserError} If the certificate is from another CA, and so not ours to replace. */
export function needsControllerIdentity(state: State, files: TlsFiles): boolean {
  let certificate: Certificate;
  try {
    [certificate] = loadCredentials(files, "controller").chain;
  } catch {
    return true;
  }
  const [ca] = hasKey()
    ? Certificate.allIn(readIfPresent(`${AUTHORITY_DIRECTORY}/${CA_CERTIFICATE}`) ?? "")
    : [];
  if (ca && !certificate.wasSignedBy(ca)) {
    throw new UserError(
      `${files.certFile} is not from the CA in ${AUTHORITY_DIRECTORY}: move either the certificate or the CA away`,
    );
  }
  return !ca || Date.now() >= certificate.halfLife ||
    (certificate.stamp?.issued ?? 0) < state.changed ||
    !controllerNames(state).every((name) => certificate.coversHost(name));
}

/** The caller holds the lock. @returns Whether the controller has to reload. */
export async function updateController(state: State, files: TlsFiles): Promise<boolean> {
  // After the clock was set back, every new certificate would look outdated.
  if (state.changed > Date.now() && isClockSet()) {
    saveState(Object.assign(state, { changed: Date.now() }));
  }
  const isDue = needsControllerIdentity(state, files);
  if (isDue) installIdentity(files, await (await openIssuer(state)).newControllerIdentity());
  return writeNodesConfig(state) || isDue;
}
