import type { Client } from "../../shared/api/client/client.ts";
import type { ControllerConfig } from "../../shared/config/mod.ts";
import { isExposed } from "../../shared/link/listener.ts";
import { ask } from "./ask.ts";
import type { Daemon, LocalNode } from "./daemon.ts";
import { type Finding, ok, problem, someOf, warning } from "./finding.ts";
import { ASK, type Running } from "./running.ts";

/** Only a controller that runs can say what it listens on. Of one that does not, the files are checked. */
export async function checkListeners(
  node: LocalNode,
  daemon: Daemon,
  config: ControllerConfig | undefined,
): Promise<Finding[]> {
  const { running } = daemon;
  if (running === undefined) return config ? obstaclesToListening(config, daemon) : [];
  if (typeof running === "object") {
    return await ask(node, daemon, (it) => checkExposure(it, running));
  }
  const remedy = "List the ports with 'ss -ltnp'. See the other findings for the cause";
  return [warning("The controller did not report its ports, or whether they use TLS", remedy)];
}

async function checkExposure(
  client: Client,
  { settings, certificates }: Running,
): Promise<Finding[]> {
  const ports = (await client.fleet.ListListeners(ASK))
    .map(([address, port, isTls]) => ({ address, port, isTls })).filter(({ port }) => port !== 0);
  if (ports.length === 0) return [ok("It opens no TCP port")];
  const exposed = ports.filter(isExposed);
  if (exposed.length === 0) {
    return ports.map(({ address, port, isTls }) =>
      ok(isTls ? `Port ${port} takes TLS only` : `It listens on ${address} only`)
    );
  }

  const hasTls = certificates.length > 0;
  const pinned = settings.filter(({ key, value }) => key === "RequireTLS" && value === "true");
  const names = new Set((await client.listNodes(ASK)).map(({ name }) => name));
  const unpinned = [...names.difference(new Set(pinned.map(({ node }) => node)))];
  if (hasTls && unpinned.length === 0) return [ok("Every node must use TLS")];
  const remedy = hasTls
    ? `Move ${someOf(unpinned)} to TLSPort, and set RequireTLS=true for each`
    : "Set up TLS with 'bluechi init', or set ListenAddress";
  return exposed.map(({ port }) =>
    warning(`Port ${port} is plain text: whoever reaches it can claim a node's name`, remedy)
  );
}

function obstaclesToListening(config: ControllerConfig, { hasSocket, unit }: Daemon): Finding[] {
  const { useTcp, useUds, listenAddress = "", controllerPort, tlsPort } = config;
  if (hasSocket || !["inactive", "failed"].includes(unit.state)) return [];
  if (useTcp) return [controllerPort, tlsPort].flatMap((port) => tryPort(listenAddress, port));
  if (useUds) return [];
  return [problem("UseTCP and UseUDS are both off", "Turn one on, or enable the socket unit")];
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
