// `bluechi init --rebuild`: a state from what the controller's config and certificate still say.
import { NODES_DROP_IN } from "../../../shared/authority/nodes_config.ts";
import { newState, type State } from "../../../shared/authority/state.ts";
import { CONTROLLER } from "../../../shared/config/controller.ts";
import { loadConfig } from "../../../shared/config/files.ts";
import { NODE_KEYS } from "../../../shared/config/keys.ts";
import { loadCredentials } from "../../../shared/link/tls/credentials.ts";
import { exists } from "../../../shared/os/exists.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { certifiedAddresses } from "./addresses.ts";

export const REBUILD_LOSSES =
  "Tokens that were not used yet, forwarded ports and standbys are lost: repeat 'bluechi invite', 'init --address' and 'standby' for those. " +
  "Until then a standby hears of no eviction, and its addresses count as this machine's: drop them with 'init --forget'";

/** It has every node, group and eviction. @throws {UserError} */
export function rebuildState(): State {
  const { config, settings } = loadConfig(CONTROLLER);
  if (!exists(NODES_DROP_IN) || config.tls === undefined) {
    throw new UserError(
      `Cannot rebuild the state without ${NODES_DROP_IN} and the controller's certificate: use 'bluechi restore'`,
    );
  }
  const [{ issued, expiry }] = loadCredentials(config.tls, "controller").chain;
  const state = newState(Math.ceil((expiry - issued) / 1000) * 1000);
  state.addresses = certifiedAddresses(config).filter((it) => it !== "127.0.0.1");
  for (const [name, section] of settings.nodes) {
    const isOurs = (key: string): boolean =>
      [section.get(key), ...section.overridden(key)].some((it) =>
        it?.origin.startsWith(`${NODES_DROP_IN}:`)
      );
    if (!Object.keys(NODE_KEYS).some(isOurs)) continue;
    const values = section.read(NODE_KEYS, { silent: true });
    // A name in AllowedNodeNames shows as allowed, even if it was evicted.
    const written = [section.get("Allowed"), ...section.overridden("Allowed")].find((it) =>
      it?.origin.startsWith(`${NODES_DROP_IN}:`)
    );
    state.nodes.push({
      name,
      allowed: written && written.text === "true",
      requiresTls: values.RequireTLS,
      groups: isOurs("Groups") ? [...values.Groups] : undefined,
      generation: values.CertificateGeneration,
    });
  }
  return state;
}
