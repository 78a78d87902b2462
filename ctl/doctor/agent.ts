import type { Client } from "../../shared/api/client/client.ts";
import { ALREADY_LINKED_ERROR } from "../../shared/api/names.ts";
import type { AgentConfig } from "../../shared/config/mod.ts";
import { ErrorName } from "../../shared/dbus/errors.ts";
import { endpointsOf } from "../../shared/link/endpoints.ts";
import { TLS_DIRECTORY } from "../../shared/link/enrolment.ts";
import { TlsContext } from "../../shared/link/tls/tls_context.ts";
import { lastError } from "../../shared/systemd/journalctl.ts";
import { UserError } from "../../shared/text/errors.ts";
import { ask } from "./ask.ts";
import { checkTls } from "./certificates.ts";
import { type Daemon, type LocalNode, runningSetting } from "./daemon.ts";
import { type Check, type Finding, ok, problem } from "./finding.ts";
import { reachController } from "./reach.ts";
import { ASK } from "./running.ts";

const TEMPLATES = ["bluechi-proxy@.service", "bluechi-dep@.service"];

export async function checkAgent(node: LocalNode, daemon: Daemon<AgentConfig>): Promise<Check[]> {
  const templates = { name: "templates", findings: await checkTemplates(node) };
  const config = daemon.loaded instanceof UserError ? undefined : daemon.loaded.config;
  const address = runningSetting(daemon, "ControllerAddress");
  const switched = address?.origin === "SwitchController" && { controllerAddress: address.value };
  const routes = config ? await checkRoutes({ ...config, ...switched }) : [];
  const isReachable = routes.length === 0 || routes.some(({ status }) => status === "ok");
  const nodeName = runningSetting(daemon, "NodeName")?.value ?? config?.nodeName ?? "NAME";
  const hasJoined = config?.tls?.certFile.startsWith(`${TLS_DIRECTORY}/`) ?? false;
  return [
    templates,
    { name: "tls", findings: checkTls(node, config?.tls, config?.nodeName) },
    { name: "route", findings: routes },
    {
      name: "link",
      findings: await ask(
        node,
        daemon,
        (it) => checkLink(node, it, { nodeName, isReachable, hasJoined }),
      ),
    },
  ];
}

async function checkTemplates({ systemd, systemdAnswers }: LocalNode): Promise<Finding[]> {
  if (!systemdAnswers) return [];
  const present = await Promise.all(TEMPLATES.map((name) => systemd.hasUnitFile(name)));
  const missing = TEMPLATES.filter((_, index) => !present[index]);
  if (missing.length === 0) return [ok("The units for cross-node dependencies are installed")];
  return [
    problem(`Cross-node dependencies need ${missing.join(" and ")}`, "Run 'bluechi install'"),
  ];
}

/**
 * One controller that answers is enough. The others then get a warning, not a problem. A name that
 * does not resolve gets none, since a token holds the controller's host name just in case.
 */
async function checkRoutes(config: AgentConfig): Promise<Finding[]> {
  let tlsContext: TlsContext | undefined;
  try {
    tlsContext = config.tls && new TlsContext(config.tls, "node");
  } catch (error) {
    // The TLS files are unusable, which another check reports.
    if (error instanceof UserError) return [];
    throw error;
  }
  const tls = { tlsContext, serverName: config.tlsServerName };
  const findings = await Promise.all(endpointsOf(config).map((it) => reachController(it, tls)));
  if (!findings.some(({ status }) => status === "ok")) return findings;
  return findings.map((it) => {
    if (it.status !== "problem") return it;
    return config.tls && it.message.endsWith("does not resolve")
      ? ok(it.message)
      : { ...it, status: "warning" };
  });
}

interface Circumstances {
  nodeName: string;
  isReachable: boolean;
  /** Its certificate is from `bluechi join`. */
  hasJoined: boolean;
}

async function checkLink(
  { systemd }: LocalNode,
  { agent }: Client,
  { nodeName, isReachable, hasJoined }: Circumstances,
): Promise<Finding[]> {
  const [status, address] = await Promise.all([
    agent.get("Status", ASK),
    agent.get("ControllerAddress", ASK),
  ]);
  if (status === "online") return [ok(`Registered with the controller at ${address}`)];
  if (!isReachable) {
    return [
      problem(
        "The agent is offline",
        "Fix the route to the controller. The agent retries automatically",
      ),
    ];
  }
  const last = await lastError("bluechi-agent", systemd.user);
  const message = `The agent is offline${last ? `; its last error: ${last.message}` : ""}`;
  const joinAgain =
    `After an eviction, run 'bluechi invite ${nodeName}' on the controller's machine, and join again`;
  if (last?.errorName === ErrorName.ServiceUnknown) {
    const remedy =
      `Add ${nodeName} to the controller's AllowedNodeNames, and reload the controller`;
    return [problem(message, hasJoined ? joinAgain : remedy)];
  }
  if (last?.errorName === ErrorName.AccessDenied) {
    const remedy = "The controller's log says why it refuses this node";
    return [problem(message, hasJoined ? `${remedy}. ${joinAgain}` : remedy)];
  }
  if (last?.errorName === ErrorName.AddressInUse || last?.errorName === ALREADY_LINKED_ERROR) {
    const remedy = hasJoined
      ? "Another machine has this name, as happens when a disk is copied. Invite this one under a new name, and join again"
      : "Give each node a unique NodeName";
    return [problem(message, remedy)];
  }
  const reload = systemd.commandLine("reload bluechi-agent");
  return [problem(message, `If its settings have changed, run '${reload}'`)];
}
