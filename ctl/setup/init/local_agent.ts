// The agent that `bluechi init` sets up beside the controller.
import { openIssuer } from "../../../shared/authority/controller_files.ts";
import { recordOf, routesTo, type State } from "../../../shared/authority/state.ts";
import { saveState } from "../../../shared/authority/state_file.ts";
import { AGENT } from "../../../shared/config/agent.ts";
import { loadConfig } from "../../../shared/config/files.ts";
import type { ControllerConfig } from "../../../shared/config/mod.ts";
import { AGENT_DROP_IN, configureAgent } from "../../../shared/enrolment/agent_config.ts";
import { checkNodeName } from "../../../shared/enrolment/names.ts";
import {
  installIdentity,
  newKey,
  publicKeyOf,
  standardFiles,
} from "../../../shared/enrolment/tls_files.ts";
import { isDaemonRunning } from "../../../shared/installation/daemons.ts";
import { checkCertificates } from "../../../shared/link/tls/check.ts";
import { exists } from "../../../shared/os/exists.ts";
import { isEnabled } from "../../../shared/systemd/systemctl.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { startAgent } from "../start_agent.ts";

/** What is to be done, as it completes "Would …", and how. Without a text it is not worth a word. */
export type Step = [text: string, work: () => unknown];

/** Whether someone has set this machine's agent up in another way. */
async function isForeign({ nodes }: State): Promise<boolean> {
  const { config, settings: { main } } = loadConfig(AGENT);
  // It may have joined another fleet.
  if (exists(AGENT_DROP_IN)) return !nodes.some(({ name, key }) => key && name === config.nodeName);
  const isInFile = (key: string): boolean => main.get(key)?.origin.startsWith("/etc/") ?? false;
  return ["NodeName", "ControllerHost", "ControllerAddress"].some(isInFile) ||
    await isEnabled(`${AGENT.program}.service`) || await isDaemonRunning(AGENT);
}

/** Adds the agent's name to `state`. An agent that is set up already is left as it is. */
export async function planLocalAgent(
  state: State,
  { listenAddress }: ControllerConfig,
  port: number,
  givenName: string | undefined,
  online: readonly string[],
): Promise<{ prepare: Step[]; start: Step[] }> {
  const { nodeName, tls } = loadConfig(AGENT).config;
  const name = givenName ?? nodeName;
  const isEvicted = state.nodes.some((it) => it.name === name && it.allowed === false);
  if (isEvicted || await isForeign(state)) return { prepare: [], start: [] };
  checkNodeName(name);
  const start: Step = [`enable and start the agent`, () => startAgent(true)];

  const isReady = tls && name === nodeName && checkCertificates(tls, name).summary !== undefined;
  if (isReady && state.nodes.some((it) => it.name === name)) {
    return { prepare: [], start: await isDaemonRunning(AGENT) ? [] : [start] };
  }

  if (online.includes(name) && !await isDaemonRunning(AGENT)) {
    throw new UserError(
      `Another node is online as '${name}': give this machine another name with --name`,
    );
  }
  Object.assign(recordOf(state, name), { allowed: true, requiresTls: true });
  const host = state.addresses.find((address) => address === listenAddress) ?? "127.0.0.1";
  const prepare = async (): Promise<void> => {
    const [issuer, key] = [await openIssuer(state), newKey()];
    const certificate = await issuer.certifyNode(name, publicKeyOf(key));
    saveState(state);
    installIdentity(
      standardFiles("agent"),
      { key, certificate, authority: issuer.authority },
      false,
    );
    const routes = [{ host, port }, ...state.standbys.map((it) => routesTo(it, port)[0])];
    configureAgent({ name, routes, tls: standardFiles("agent") });
  };
  return {
    prepare: [[`make this machine the node '${name}', in ${AGENT_DROP_IN}`, prepare]],
    start: [start],
  };
}
