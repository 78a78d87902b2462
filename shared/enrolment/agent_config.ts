// Points this machine's agent at a fleet.
import { AGENT, type AgentConfig } from "../config/agent.ts";
import { loadConfig, section } from "../config/files.ts";
import type { Loaded } from "../config/load.ts";
import type { TlsFiles } from "../config/mod.ts";
import { parseAddress } from "../dbus/connection/address.ts";
import { replaceFile } from "../files/replace.ts";
import { endpointsOf, tcpAddressText } from "../link/endpoints.ts";
import { UserError } from "../text/errors.ts";
import type { Route } from "./routes.ts";
import { tlsSettings } from "./tls_files.ts";

export const AGENT_DROP_IN = `${AGENT.file}.d/90-fleet.conf`;

export interface Membership {
  readonly name: string;
  /** The most preferred first. */
  readonly routes: readonly Route[];
  readonly tls: TlsFiles;
  readonly serverName?: string;
}

/** What the agent dials. Undefined if someone else has set its `ControllerAddress`. */
export function agentRoutes({ config, settings }: Loaded<AgentConfig>): Route[] | undefined {
  const address = settings.main.get("ControllerAddress");
  if (address && !address.origin.startsWith(`${AGENT_DROP_IN}:`)) return undefined;
  return endpointsOf(config).map(({ address }) => parseAddress(address))
    .flatMap((it) => it.transport === "tcp" ? [{ host: it.host, port: it.port }] : []);
}

/** @throws {UserError} If a later file overrules it. */
export function configureAgent({ name, routes, tls, serverName = "" }: Membership): void {
  const [{ port }] = routes;
  const hasOnePort = routes.every((route) => route.port === port);
  const settings = {
    NodeName: name,
    ControllerHost: hasOnePort ? routes.map(({ host }) => host).join(",") : "",
    ControllerPort: port,
    ControllerAddress: hasOnePort
      ? ""
      : routes.map(({ host, port }) => tcpAddressText(host, port)).join(";"),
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
