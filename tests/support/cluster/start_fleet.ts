import { type Base, defaultBase, rootOf } from "./base.ts";
import { Fleet } from "./fleet.ts";
import { type Bus, Layers } from "./layers.ts";
import { Node } from "./node.ts";
import { Rack } from "./rack.ts";
import { type Implementation, ROLES, usesReference } from "./reference.ts";
import type { Release } from "./releases.ts";

export interface NodeOptions {
  /** Whose programs and units the node gets. Ours, unless `BLUECHI_REFERENCE_ROLES` names the role. */
  controller?: Implementation;
  agent?: Implementation;
  ctl?: Implementation;
  /** An earlier release to install in place of today's binary, on that release's base. */
  release?: Release;
  /** The system that it boots, if not the one that `--base` names. */
  base?: Base;
  /** dbus-broker by default. */
  bus?: Bus;
  /** With false, the node gets neither an installation nor a config, and starts nothing. */
  install?: boolean;
  /** With false, the config is written, but no daemon is enabled or started. */
  start?: boolean;
  /** Lines for `[bluechi-agent]`, in `/etc/bluechi/agent.conf.d/50-test.conf`. */
  agentConfig?: string;
  /** Files to write before the daemons start, by absolute path. */
  files?: Record<string, string>;
}

export interface FleetOptions extends NodeOptions {
  /**
   * Lines for `[bluechi-controller]`, in `/etc/bluechi/controller.conf.d/50-test.conf`. Sections
   * such as `[node pump]` may follow.
   */
  controllerConfig?: string;
  /** What differs on single nodes, by name. */
  nodes?: Record<string, NodeOptions>;
}

/**
 * Boots the controller's node, "main" at 10.88.0.1, and a node for each agent from 10.88.0.2 on;
 * enables and starts the daemons; and waits until all are online. Naming "main" gives it an agent
 * too. Every node has the whole installation and knows the others by name.
 */
export async function startFleet(
  agents: readonly string[],
  options: FleetOptions = {},
): Promise<Fleet> {
  const names = [...new Set(["main", ...agents])];
  const optionsOf = (name: string): FleetOptions => ({
    ...options,
    ...options.nodes?.[name],
    files: { ...options.files, ...options.nodes?.[name]?.files },
  });
  const starts = (name: string): boolean => {
    const { install = true, start = true } = optionsOf(name);
    return install && start;
  };

  const rack = await Rack.create();
  try {
    const layers = new Layers(rack);
    const nodes = await settle(names.map(async (name, index) => {
      const node = new Node(rack, name, index + 1, await settle(stack(layers, optionsOf(name))));
      await node.powerOn();
      return node;
    }));
    const fleet = new Fleet(rack, nodes);
    await settle(nodes.map((node) => configure(node, fleet, agents, optionsOf(node.name))));

    const running = agents.filter(starts);
    if (starts("main")) {
      await enable(fleet.main, "bluechi-controller.service");
      const hasName = ["busctl", "status", "org.eclipse.bluechi"];
      await fleet.waitFor("the controller", async () => (await fleet.main.run(hasName)).code === 0);
    }
    await settle(running.map((name) => enable(fleet.node(name), "bluechi-agent.service")));
    if (starts("main") && running.length > 0) await fleet.awaitOnline(...running);
    return fleet;
  } catch (error) {
    await rack[Symbol.asyncDispose]();
    throw error;
  }
}

/** A node's layers, topmost first: the reference's files cover ours, role by role. */
function stack(layers: Layers, options: NodeOptions): Promise<string>[] {
  const base = options.base ?? options.release?.base ?? defaultBase();
  const system = [...layers.system(options.bus ?? "dbus-broker"), rootOf(base)];
  if (options.install === false) return system;
  if (options.release) return [layers.release(options.release), ...system];
  const theirs = ROLES.filter((role) =>
    options[role] ? options[role] === "reference" : usesReference(role)
  );
  const ours = theirs.length < ROLES.length ? [layers.ours(base)] : [];
  return [...theirs.map((role) => layers.reference(role)), ...ours, ...system];
}

async function configure(
  node: Node,
  fleet: Fleet,
  agents: readonly string[],
  options: FleetOptions,
): Promise<void> {
  const hosts = fleet.nodes.map(({ ip, name }) => `${ip} ${name}\n`).join("");
  const files: Record<string, string> = { "/etc/hosts": `127.0.0.1 localhost\n${hosts}` };
  const addConfig = (daemon: string, basics: string, extra?: string): void => {
    if (options.install === false) return;
    const section = `[bluechi-${daemon}]`;
    files[`/etc/bluechi/${daemon}.conf`] = `${section}\n${basics}\n`;
    if (extra) files[`/etc/bluechi/${daemon}.conf.d/50-test.conf`] = `${section}\n${extra}\n`;
  };
  if (node === fleet.main) {
    addConfig("controller", `AllowedNodeNames=${agents.join(",")}`, options.controllerConfig);
  }
  if (agents.includes(node.name)) {
    const basics = `NodeName=${node.name}\nControllerHost=${fleet.main.ip}`;
    addConfig("agent", basics, options.agentConfig);
  }
  for (const [path, text] of Object.entries({ ...files, ...options.files })) {
    await node.writeFile(path, text);
  }
}

async function enable(node: Node, unit: string): Promise<void> {
  await node.systemctl("enable", "--no-reload", "--now", unit);
}

/** Like `Promise.all`, but fails only once all have ended, so that none races the clean-up. */
async function settle<T>(promises: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}
