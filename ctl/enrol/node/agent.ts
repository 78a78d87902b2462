// Pointing this machine's agent at a fleet, and seeing it arrive.
import { Client } from "../../../shared/api/client/client.ts";
import { delay } from "../../../shared/async/delay.ts";
import { AGENT } from "../../../shared/config/agent.ts";
import type { TlsFiles } from "../../../shared/config/mod.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { connectWithOwnStack } from "../../cli/connect.ts";
import { Systemd } from "../../doctor/systemd.ts";
import { replaceFile } from "../../files/replace.ts";
import { isRunning, loadConfig, section, systemctl } from "../machine.ts";
import { tlsSettings } from "../tls_files.ts";

export const AGENT_DROP_IN = `${AGENT.file}.d/90-fleet.conf`;
const ONLINE_WAIT_MS = 30_000;
const POLL_MS = 50;

export interface Membership {
  readonly name: string;
  readonly hosts: readonly string[];
  readonly port: number;
  readonly tls: TlsFiles;
  readonly serverName?: string;
}

/** @throws {UserError} If a later file overrules it. */
export function configureAgent({ name, hosts, port, tls, serverName = "" }: Membership): void {
  const settings = {
    NodeName: name,
    ControllerHost: hosts.join(","),
    ControllerPort: port,
    ControllerAddress: "",
    ...tlsSettings(tls),
    TLSServerName: serverName,
  };
  const heading =
    "# Written when this machine joined its fleet. A renewal updates the controllers.\n";
  replaceFile(AGENT_DROP_IN, heading + section(AGENT.program, settings), 0o644);

  const { main } = loadConfig(AGENT).settings;
  for (const [key, value] of Object.entries(settings)) {
    const { text = "", origin = "" } = main.get(key) ?? {};
    if (text !== String(value)) {
      throw new UserError(`${origin} overrules ${key}: remove that line, and run this again`);
    }
  }
}

/** False also if no agent runs. */
export async function isAgentOnline(): Promise<boolean> {
  await using client = new Client(await connectWithOwnStack("system"));
  return await client.agent.get("Status").catch(() => "") === "online";
}

/** Starts the agent, now and at each boot. @throws {UserError} Unless it comes online. */
export async function startAgent(restart: boolean): Promise<void> {
  await systemctl("enable", AGENT);
  await systemctl(restart ? "restart" : "start", AGENT);
  const end = performance.now() + ONLINE_WAIT_MS;
  while (!await isAgentOnline()) {
    if (performance.now() > end || !await isRunning(AGENT)) {
      const cause = (await new Systemd(false).lastError(AGENT.program))?.message ??
        "it gives no cause";
      throw new UserError(
        `The agent is not online (${cause}): see 'bluechi doctor', and run this again`,
      );
    }
    await delay(POLL_MS);
  }
}
