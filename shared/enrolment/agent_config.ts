// Points this machine's agent at a fleet.
import { AGENT } from "../config/agent.ts";
import { loadConfig, section } from "../config/files.ts";
import type { TlsFiles } from "../config/mod.ts";
import { replaceFile } from "../files/replace.ts";
import { UserError } from "../text/errors.ts";
import { tlsSettings } from "./tls_files.ts";

export const AGENT_DROP_IN = `${AGENT.file}.d/90-fleet.conf`;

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
      throw new UserError(`${origin} overrides ${key}: remove that line, and run this again`);
    }
  }
}
