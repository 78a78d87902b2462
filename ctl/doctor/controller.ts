import type { Client } from "../../shared/api/client/client.ts";
import type { ControllerConfig } from "../../shared/config/mod.ts";
import { UserError } from "../../shared/text/errors.ts";
import { ask } from "./ask.ts";
import { checkTls } from "./certificates.ts";
import { ASK, type Daemon, type LocalNode } from "./daemon.ts";
import { type Check, type Finding, ok, problem, someOf, warning } from "./finding.ts";

const LOOPBACK = /^(?:127\.|::1$|localhost$)/;

export async function checkController(
  node: LocalNode,
  daemon: Daemon<ControllerConfig>,
): Promise<Check[]> {
  if (daemon.loaded instanceof UserError) return [];
  const { config } = daemon.loaded;
  return [
    { name: "tls", findings: checkTls(config.tls) },
    { name: "listener", findings: checkListener(config, daemon) },
    { name: "nodes", findings: await ask(node, daemon, (it) => checkNodes(node, config, it)) },
  ];
}

function checkListener(config: ControllerConfig, daemon: Daemon): Finding[] {
  const { useTcp, useUds, listenAddress = "", controllerPort, tls, tlsPort } = config;
  if (!useTcp) {
    if (useUds || daemon.hasSocket) return [ok("It opens no TCP port")];
    return [problem("UseTCP and UseUDS are both off", "Turn one on, or enable the socket unit")];
  }
  if (!daemon.isOnBus && !daemon.hasSocket && ["inactive", "failed"].includes(daemon.unit.state)) {
    const obstacles = [controllerPort, tlsPort].flatMap((port) => tryPort(listenAddress, port));
    if (obstacles.length > 0) return obstacles;
  }
  if (tls && tlsPort === undefined) return [ok(`Port ${controllerPort} takes TLS only`)];
  if (LOOPBACK.test(listenAddress)) return [ok(`It listens on ${listenAddress} only`)];
  const exposed = config.nodes.filter(({ requireTls }) => !requireTls).map(({ name }) => name);
  if (tls && exposed.length === 0) return [ok("Every node must use TLS")];
  return [warning(
    `Port ${controllerPort} is plain text: whoever reaches it can claim a node's name`,
    tls
      ? `Move ${someOf(exposed)} to TLSPort, and set RequireTLS=true for each`
      : "Set up TLS with 'bluechi cert', or set ListenAddress",
  )];
}

/** Binds the port for an instant, to learn whether a stopped controller could. */
function tryPort(host: string, port: number | undefined): Finding[] {
  if (port === undefined) return [];
  try {
    Deno.listen({ hostname: host || "0.0.0.0", port }).close();
  } catch (error) {
    if (error instanceof Deno.errors.AddrInUse) {
      const remedy = `Find it with 'ss -ltnp sport = ${port}' and stop it, or choose another port`;
      return [problem(`Another program listens on port ${port}`, remedy)];
    }
    if (error instanceof Deno.errors.AddrNotAvailable) {
      return [problem(`This machine does not have the address ${host}`, "Correct ListenAddress")];
    }
  }
  return [];
}

async function checkNodes(
  { systemd }: LocalNode,
  config: ControllerConfig,
  client: Client,
): Promise<Finding[]> {
  const nodes = await client.listNodes(ASK);
  const reload = `'${systemd.command("reload bluechi-controller")}'`;
  const running = new Set(nodes.map(({ name }) => name));
  const changed = [...running.symmetricDifference(new Set(config.nodes.map(({ name }) => name)))];
  const offline = nodes.filter(({ status }) => status !== "online").map(({ name }) => name);

  const findings: Finding[] = [];
  if (changed.length > 0) {
    const message = `The files and the running controller differ about ${someOf(changed)}`;
    findings.push(warning(message, `Run ${reload}`));
  } else if (nodes.length === 0) {
    findings.push(problem("No node is allowed", `Set AllowedNodeNames, then run ${reload}`));
  }
  if (offline.length > 0) {
    const message = `${offline.length} of ${nodes.length} offline: ${someOf(offline)}`;
    findings.push(warning(message, "Run 'bluechi doctor' there"));
  }
  return findings.length > 0 ? findings : [ok(`${nodes.length} of ${nodes.length} online`)];
}
