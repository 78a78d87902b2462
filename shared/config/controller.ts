import { excerpt } from "../text/excerpt.ts";
import { type CommonConfig, commonConfig, NEEDS_TLS } from "./common.ts";
import { configure, type Configured } from "./configure.ts";
import { CONTROLLER_KEYS, NODE_KEYS } from "./keys.ts";
import type { Role } from "./role.ts";
import type { Settings } from "./settings.ts";
import { nodeNames } from "./values.ts";

export interface NodeConfig {
  name: string;
  allowDependenciesOn: ReadonlySet<string>;
  groups: readonly string[];
  requiredSelinuxContext: string | undefined;
  requireTls: boolean;
  /** The least that its certificate must have. */
  certificateGeneration: number;
}

export interface ControllerConfig extends CommonConfig {
  /** `AllowedNodeNames` as written, then the nodes that their own sections allow, by name. */
  nodes: NodeConfig[];
  useTcp: boolean;
  useUds: boolean;
  listenAddress: string | undefined;
  tlsPort: number | undefined;
  /** Whether nodes can join and renew here. */
  useAuthority: boolean;
  nodeHeartbeatThreshold: number;
  /** Whether the old Manager interface signals everyone, or only the clients that called it. */
  broadcastManagerSignals: boolean;
}

export const CONTROLLER: Role<ControllerConfig> = {
  program: "bluechi-controller",
  summary: "Serves the BlueChi API on the bus, and relays it to the agent of each node.",
  example: "--check -c new-nodes.conf",
  flags: [
    {
      name: "port",
      letter: "p",
      value: "PORT",
      key: "ControllerPort",
      help: "listen on this port",
    },
  ],
  keys: CONTROLLER_KEYS,
  nodeKeys: NODE_KEYS,
  vendorFile: "/usr/share/bluechi/config/controller.conf",
  file: "/etc/bluechi/controller.conf",
  formerFiles: ["/etc/hirte/hirte.conf", "/etc/bluechi/bluechi.conf"],
  formerSections: ["hirte", "bluechi"],
  build,
};

/** Acts on the command line. A number is the exit code of a run that is already over. */
export function configureController(args: string[]): Configured<ControllerConfig> | number {
  return configure(CONTROLLER, args);
}

/** Where the controller listens is settled at its start. */
export const KEYS_NEEDING_RESTART = {
  UseTCP: "useTcp",
  UseUDS: "useUds",
  ListenAddress: "listenAddress",
  ControllerPort: "controllerPort",
  TLSPort: "tlsPort",
} as const;

/** What a reload cannot do of the change between two configurations. Each completes "Restart to …". */
export function changesNeedingRestart(from: ControllerConfig, to: ControllerConfig): string[] {
  const keys = Object.entries(KEYS_NEEDING_RESTART)
    .filter(([, field]) => from[field] !== to[field]).map(([key]) => key);
  return [
    ...!from.tls === !to.tls ? [] : [`turn TLS ${to.tls ? "on" : "off"}`],
    ...keys.length === 0 ? [] : [`change ${keys.join(", ")}`],
  ];
}

/** A list replaces an earlier one. Whoever meant to add a node would lose all the others. */
function warnOfLostNodes({ main, nodes }: Settings, allowed: ReadonlySet<string>): void {
  for (const { text, origin } of main.overridden("AllowedNodeNames")) {
    const lost = nodeNames.parse(text, () => {})
      .filter((name) => !allowed.has(name) && !nodes.get(name)?.get("Allowed"));
    if (lost.length === 0) continue;
    const [example = "NAME"] = allowed;
    main.warn(
      "AllowedNodeNames",
      `this replaces the list at ${origin}. To add a node and keep the others, write ` +
        `[node ${excerpt(example)}] and Allowed=true instead. No longer allowed: ${
          lost.join(", ")
        }`,
    );
  }
}

function build(settings: Settings): ControllerConfig {
  const { main } = settings;
  const values = main.read(CONTROLLER_KEYS);
  const common = commonConfig(values, main);
  if (values.TLSPort !== undefined && !common.tls) throw main.error("TLSPort", NEEDS_TLS);
  if (values.TLSPort === values.ControllerPort) {
    throw main.error("TLSPort", "must differ from ControllerPort; unset it to serve TLS alone");
  }
  return {
    ...common,
    nodes: allowedNodes(settings, values.AllowedNodeNames, common.tls !== undefined),
    useTcp: values.UseTCP,
    useUds: values.UseUDS,
    listenAddress: values.ListenAddress,
    tlsPort: values.TLSPort,
    useAuthority: values.UseAuthority,
    nodeHeartbeatThreshold: values.NodeHeartbeatThreshold,
    broadcastManagerSignals: values.BroadcastManagerSignals,
  };
}

function allowedNodes(settings: Settings, listed: readonly string[], tls: boolean): NodeConfig[] {
  const sections = new Map([...settings.nodes].map(([name, node]) => [name, node.read(NODE_KEYS)]));
  const added = [...sections].filter(([, values]) => values.Allowed).map(([name]) => name).sort();
  const allowed = new Set([...listed, ...added]);
  warnOfLostNodes(settings, allowed);

  for (const [name, values] of sections) {
    const section = settings.node(name);
    if (values.RequireTLS && !tls) throw section.error("RequireTLS", NEEDS_TLS);
    if (allowed.has(name)) {
      const stranger = values.AllowDependenciesOn.find((target) => !allowed.has(target));
      if (stranger !== undefined) {
        section.warn("AllowDependenciesOn", `'${excerpt(stranger)}' is not an allowed node`);
      }
      if (section.get("Allowed") && !values.Allowed) {
        const text = values.CertificateGeneration > 0
          ? "is evicted: remove it from AllowedNodeNames"
          : "stays allowed: AllowedNodeNames lists it";
        section.warn("Allowed", `'${excerpt(name)}' ${text}`);
      }
      // So that `--check` shows what holds for the node, and why.
      const list = settings.main.get("AllowedNodeNames");
      if (list && !values.Allowed) section.set("Allowed", { ...list, text: "true", age: 0 });
    } else if (!section.get("Allowed")) {
      // Most likely a misspelt name, which leaves the real node without these settings.
      const key = Object.keys(NODE_KEYS).findLast((key) => section.get(key));
      const cause = `'${excerpt(name)}' is not an allowed node; check the name, or set Allowed=`;
      if (values.RequireTLS) throw section.error("RequireTLS", cause);
      if (key) section.warn(key, cause);
    }
  }

  return [...allowed].map((name) => {
    const values = sections.get(name);
    return {
      name,
      allowDependenciesOn: new Set(values?.AllowDependenciesOn),
      groups: values?.Groups ?? [],
      requiredSelinuxContext: values?.RequiredSelinuxContext,
      requireTls: values?.RequireTLS ?? false,
      certificateGeneration: values?.CertificateGeneration ?? 0,
    };
  });
}
