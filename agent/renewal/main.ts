// `bluechi-renew.service`: trades this node's certificate for one with a new key.
import { sign } from "node:crypto";
import { InternalEnrolment } from "../../shared/api/internal.generated.ts";
import { AGENT } from "../../shared/config/agent.ts";
import { loadConfig } from "../../shared/config/files.ts";
import type { AgentConfig } from "../../shared/config/mod.ts";
import { agentRoutes, configureAgent } from "../../shared/enrolment/agent_config.ts";
import {
  checkIssued,
  type Issued,
  reachController,
} from "../../shared/enrolment/reach_controller.ts";
import { renewalRequest } from "../../shared/enrolment/renewal_request.ts";
import { type FleetRoutes, mergeRoutes } from "../../shared/enrolment/routes.ts";
import { installIdentity, newKey, publicKeyOf } from "../../shared/enrolment/tls_files.ts";
import { fingerprintOf } from "../../shared/enrolment/token.ts";
import { reloadIfRunning } from "../../shared/installation/daemons.ts";
import { endpointsOf } from "../../shared/link/endpoints.ts";
import { Certificate, timeText } from "../../shared/link/tls/certificate.ts";
import { type Credentials, loadCredentials } from "../../shared/link/tls/credentials.ts";
import { messageOf, UserError } from "../../shared/text/errors.ts";

/** Asks each controller in turn, since a standby issues nothing. @throws {UserError} */
async function request(
  config: AgentConfig,
  { chain, authorities, options }: Credentials,
  key: Uint8Array,
): Promise<[Issued, FleetRoutes]> {
  const { nodeName, tlsServerName } = config;
  const trusted = authorities.map(fingerprintOf);
  const signature = sign("sha256", renewalRequest(nodeName, key), options.key);
  const failures: string[] = [];
  for (const { address } of endpointsOf(config).filter((it) => it.address.startsWith("tcp:"))) {
    try {
      using controller = await reachController(address, trusted, tlsServerName);
      const issued = await controller.ask(InternalEnrolment.methods.Renew, [
        nodeName,
        key,
        chain[0].pem,
        signature,
      ]);
      checkIssued(issued, trusted, nodeName, key);
      return [issued, await controller.routes(issued, config.controllerPort)];
    } catch (error) {
      failures.push(`${address}: ${messageOf(error)}`);
    }
  }
  throw new UserError(`No controller has renewed the certificate. ${failures.join("; ")}`);
}

export async function main(): Promise<number> {
  const loaded = loadConfig(AGENT);
  const { config } = loaded;
  const { tls, nodeName: name, tlsServerName: serverName } = config;
  if (tls === undefined) throw new UserError("The agent has no certificate: use 'bluechi join'");
  const key = newKey();
  const [[certificate, authority], fleet] = await request(
    config,
    loadCredentials(tls, "node"),
    publicKeyOf(key),
  );
  installIdentity(tls, { key, certificate, authority });
  console.log(
    `The new certificate is valid until ${
      timeText(new Date(Certificate.allIn(certificate)[0].expiry))
    }`,
  );

  try {
    const own = agentRoutes(loaded);
    const routes = own && mergeRoutes(own, fleet);
    if (routes && JSON.stringify(routes) !== JSON.stringify(own)) {
      configureAgent({ name, routes, tls, serverName });
    }
  } finally {
    await reloadIfRunning(AGENT);
  }
  return 0;
}
