import type { Client } from "../../shared/api/client/client.ts";
import type { ControllerConfig } from "../../shared/config/mod.ts";
import { UserError } from "../../shared/text/errors.ts";
import { describeContest } from "../diagnosis/contested.ts";
import { ask } from "./ask.ts";
import { checkAuthority } from "./authority.ts";
import { checkExpiries, checkTls } from "./certificates.ts";
import type { Daemon, LocalNode } from "./daemon.ts";
import { type Check, type Finding, ok, problem, someOf, warning } from "./finding.ts";
import { checkListeners } from "./listeners.ts";
import { ASK } from "./running.ts";

export async function checkController(
  node: LocalNode,
  daemon: Daemon<ControllerConfig>,
): Promise<Check[]> {
  const config = daemon.loaded instanceof UserError ? undefined : daemon.loaded.config;
  return [
    { name: "tls", findings: checkTls(node, config?.tls) },
    { name: "authority", findings: node.systemd.user || Deno.uid() !== 0 ? [] : checkAuthority() },
    { name: "expiry", findings: config?.tls ? await ask(node, daemon, checkExpiries) : [] },
    { name: "listener", findings: await checkListeners(node, daemon, config) },
    { name: "nodes", findings: await ask(node, daemon, (it) => checkNodes(node, config, it)) },
  ];
}

async function checkNodes(
  { systemd }: LocalNode,
  config: ControllerConfig | undefined,
  client: Client,
): Promise<Finding[]> {
  const nodes = await client.listNodes(ASK);
  const reload = `'${systemd.commandLine("reload bluechi-controller")}'`;
  const running = new Set(nodes.map(({ name }) => name));
  const inFiles = new Set(config?.nodes.map(({ name }) => name) ?? running);
  const changed = [...running.symmetricDifference(inFiles)];
  const offline = nodes.filter(({ status }) => status !== "online").map(({ name }) => name);

  const contests = [...await client.listContestedNames(ASK)];
  const findings = contests.map(([name, contest]) => problem(...describeContest(name, contest)));
  if (changed.length > 0) {
    const message = `The config files and the running controller allow different nodes: ${
      someOf(changed)
    }`;
    findings.push(warning(message, `Run ${reload}`));
  } else if (nodes.length === 0) {
    findings.push(
      problem(
        "No node is allowed",
        `Use 'bluechi invite', or set AllowedNodeNames and run ${reload}`,
      ),
    );
  }
  if (offline.length > 0) {
    const message = `${offline.length} of ${nodes.length} offline: ${someOf(offline)}`;
    findings.push(warning(message, "Run 'bluechi doctor' there"));
  }
  return findings.length > 0 ? findings : [ok(`${nodes.length} of ${nodes.length} online`)];
}
