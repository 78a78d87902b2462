import type { Client } from "../../shared/api/client/client.ts";
import type { AgentConfig } from "../../shared/config/mod.ts";
import { Keyring } from "../../shared/link/tls/tls_context.ts";
import { UserError } from "../../shared/text/errors.ts";
import { ask } from "./ask.ts";
import { checkTls } from "./certificates.ts";
import { ASK, type Daemon, type Site } from "./daemon.ts";
import type { Check } from "./examine.ts";
import { type Finding, ok, problem } from "./finding.ts";
import { reachController, type TlsIdentity } from "./reach.ts";

const TEMPLATES = ["bluechi-proxy@.service", "bluechi-dep@.service"];

export async function checkAgent(site: Site, daemon: Daemon<AgentConfig>): Promise<Check[]> {
  const templates = { name: "templates", findings: await checkTemplates(site) };
  if (daemon.loaded instanceof UserError) return [templates];
  const { config } = daemon.loaded;
  const routes = await checkRoutes(config);
  const isReachable = routes.length === 0 || routes.some(({ status }) => status === "ok");
  const link = await ask(site, daemon, (client) => checkLink(site, config, client, isReachable));
  return [templates, { name: "tls", findings: checkTls(config.tls, config.nodeName) }, {
    name: "route",
    findings: routes,
  }, { name: "link", findings: link }];
}

async function checkTemplates({ systemd, systemdAnswers }: Site): Promise<Finding[]> {
  if (!systemdAnswers) return [];
  const present = await Promise.all(TEMPLATES.map((name) => systemd.hasUnitFile(name)));
  const missing = TEMPLATES.filter((_, index) => !present[index]);
  if (missing.length === 0) return [ok("The units for cross-node dependencies are installed")];
  return [
    problem(`Cross-node dependencies need ${missing.join(" and ")}`, "Run 'bluechi install'"),
  ];
}

/** One controller that answers is enough, so the others then only earn a warning. */
async function checkRoutes(config: AgentConfig): Promise<Finding[]> {
  let tls: TlsIdentity | undefined;
  try {
    tls = config.tls &&
      { keyring: new Keyring(config.tls, "node"), serverName: config.tlsServerName };
  } catch (error) {
    // The check of the files says why there is nothing to dial with.
    if (error instanceof UserError) return [];
    throw error;
  }
  const addresses = config.controllerAddress?.split(";") ??
    config.controllerHosts.map((host) => `tcp:host=${host},port=${config.controllerPort}`);
  const findings = await Promise.all(addresses.map((text) => reachController(text, tls)));
  if (!findings.some(({ status }) => status === "ok")) return findings;
  return findings.map((it) => it.status === "problem" ? { ...it, status: "warning" } : it);
}

async function checkLink(
  { systemd }: Site,
  { nodeName }: AgentConfig,
  { agent }: Client,
  isReachable: boolean,
): Promise<Finding[]> {
  const [status, address] = await Promise.all([
    agent.get("Status", ASK),
    agent.get("ControllerAddress", ASK),
  ]);
  if (status === "online") return [ok(`Registered with the controller at ${address}`)];
  if (!isReachable) {
    return [problem("The agent is offline", "Mend its route: it retries by itself")];
  }
  const why = await systemd.lastError("bluechi-agent") ?? "";
  const message = `The agent is offline${why && `; its last error: ${why}`}`;
  if (why.includes("Unexpected node name")) {
    const remedy =
      `Add ${nodeName} to the controller's AllowedNodeNames, and reload the controller`;
    return [problem(message, remedy)];
  }
  if (why.includes("already")) return [problem(message, "Give each node a NodeName of its own")];
  const reload = systemd.command("reload bluechi-agent");
  return [problem(message, `If its settings have changed, run '${reload}'`)];
}
