import { UserError } from "../text/errors.ts";
import { type CommonConfig, commonConfig, NEEDS_TLS } from "./common.ts";
import { configure, type Configured } from "./configure.ts";
import { AGENT_KEYS } from "./keys.ts";
import type { Role } from "./role.ts";
import type { Section, Settings } from "./settings.ts";

export interface AgentConfig extends CommonConfig {
  nodeName: string;
  /** In order of preference. Never empty. */
  controllerHosts: string[];
  /** D-Bus addresses separated by `;`, not yet checked. When set, hosts and port do not count. */
  controllerAddress: string | undefined;
  controllerHeartbeatThreshold: number | undefined;
  /** The milliseconds between heartbeats if the link is metered, or else 0. */
  meteredInterval: number;
  retriesUntilQuiet: number;
  tlsServerName: string | undefined;
  remoteCommands: boolean;
  /** Globs. Undefined for every unit. */
  managedUnits: readonly string[] | undefined;
}

export const AGENT: Role<AgentConfig> = {
  program: "bluechi-agent",
  summary: "Connects this node's systemd to the BlueChi controller.",
  example: "--name web1 --host 192.0.2.1,192.0.2.2",
  flags: [
    { name: "name", letter: "n", value: "NAME", key: "NodeName", help: "register as this node" },
    {
      name: "host",
      letter: "H",
      value: "HOST",
      key: "ControllerHost",
      help: "the controller's host, or several separated by commas",
    },
    {
      name: "port",
      letter: "p",
      value: "PORT",
      key: "ControllerPort",
      help: "the controller's port",
    },
    {
      name: "address",
      letter: "a",
      value: "ADDRESS",
      key: "ControllerAddress",
      help: "the controller's D-Bus address, in place of host and port",
    },
    {
      name: "interval",
      letter: "i",
      value: "MS",
      key: "HeartbeatInterval",
      help: "milliseconds between heartbeats",
    },
  ],
  keys: AGENT_KEYS,
  vendorFile: "/usr/share/bluechi-agent/config/agent.conf",
  file: "/etc/bluechi/agent.conf",
  formerFiles: ["/etc/hirte/agent.conf"],
  formerSections: ["hirte-agent"],
  build,
};

/** Acts on the command line. A number is the exit code of a run that is already over. */
export function configureAgent(args: string[]): Configured<AgentConfig> | number {
  return configure(AGENT, args);
}

function build({ main }: Settings, hostname: string): AgentConfig {
  if (!main.get("NodeName")) main.set("NodeName", { text: hostname, origin: "host name", age: 0 });
  settleAddress(main);
  const values = main.read(AGENT_KEYS);
  const common = commonConfig(values, main);
  if (!values.NodeName) throw new UserError("No agent name specified: set NodeName or use --name");
  if (values.TLSServerName && !common.tls) throw main.error("TLSServerName", NEEDS_TLS);
  if (values.ManagedUnits && values.RemoteCommands) {
    main.warn("ManagedUnits", "a command can still change any unit; set RemoteCommands=no too");
  }
  return {
    ...common,
    nodeName: values.NodeName,
    controllerHosts: [...values.ControllerHost],
    controllerAddress: values.ControllerAddress,
    controllerHeartbeatThreshold: values.ControllerHeartbeatThreshold,
    meteredInterval: values.Metered ? values.MeteredHeartbeatInterval : 0,
    retriesUntilQuiet: values.ConnectionRetryCountUntilQuiet,
    tlsServerName: values.TLSServerName,
    remoteCommands: values.RemoteCommands,
    managedUnits: values.ManagedUnits,
  };
}

/**
 * `ControllerAddress` wins over `ControllerHost`, unless it is in an older spelling than the host.
 */
function settleAddress(main: Section): void {
  const address = main.get("ControllerAddress");
  const host = main.get("ControllerHost");
  if (!address || !host) return;
  if (address.age > host.age) main.set("ControllerAddress", { ...address, text: "" });
  else if (host.origin.startsWith("--") && !address.origin.startsWith("--")) {
    main.warn("ControllerHost", `has no effect while ControllerAddress is set (${address.origin})`);
  }
}
