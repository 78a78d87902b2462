// Real nodes on which our daemons and the reference's take turns.
import { SystemdManager } from "../../shared/api/systemd.generated.ts";
import { MessageBus } from "../../shared/dbus/message_bus.ts";
import {
  type Fleet,
  hasReference,
  type Node,
  type NodeOptions,
  startFleet,
} from "../support/cluster/mod.ts";
import { referenceRoot } from "../support/cluster/reference.ts";
import { fleetStatus, jobRunner, SYSTEMD, until } from "./client.ts";

export type Daemon = "controller" | "agent";

export interface Contender {
  readonly name: string;
  unit(daemon: Daemon): string;
  readonly tls?: boolean;
}

export const OURS: Contender = { name: "ours", unit: (daemon) => `bluechi-${daemon}.service` };
export const OURS_WITH_TLS: Contender = { ...OURS, name: "ours with TLS", tls: true };
export const REFERENCE: Contender = {
  name: "reference",
  unit: (daemon) => `reference-${daemon}.service`,
};

export const RIVALS: Contender[] = hasReference ? [OURS, REFERENCE] : [OURS];

export const BURST_SIZE = 50;
const FILLER_UNITS = 195;
const UNLIMITED = "[Unit]\nDefaultDependencies=no\nStartLimitIntervalSec=0";

/** Restarting burst.target restarts each burst-N.target, and last.target after them all. */
const WRITE_UNITS = `cd /etc/systemd/system
  unit() { printf '${UNLIMITED}\\n%b\\n' "$2" >"$1"; }
  for i in $(seq ${FILLER_UNITS}); do
    unit filler-$i.service "Description=Filler service number $i\\n[Service]\\nExecStart=/bin/true"
  done
  for i in $(seq ${BURST_SIZE}); do unit burst-$i.target "PartOf=burst.target\\nBefore=last.target"; done
  unit last.target PartOf=burst.target
  unit burst.target "Wants=last.target $(seq -s' ' -f burst-%g.target ${BURST_SIZE})"
  unit filler.target "After=$(seq -s' ' -f filler-%g.service ${FILLER_UNITS})"
  unit single.target ""
  systemctl daemon-reload && systemctl start filler.target burst.target single.target`;

async function addReference(node: Node): Promise<void> {
  for (const daemon of ["controller", "agent"] as const) {
    const program = `/opt/reference/bluechi-${daemon}`;
    await node.copyIn(`${referenceRoot()}/usr/libexec/bluechi-${daemon}`, program);
    const unit = `${UNLIMITED}\n[Service]\nExecStart=${program}\nLimitNOFILE=16384`;
    await node.addUnit(REFERENCE.unit(daemon), unit);
  }
}

/** Leaves each node's TLS files and config lines in its /root/tls. */
async function issueCertificates(fleet: Fleet, agents: string[]): Promise<void> {
  const { main } = fleet;
  const issue = `bluechi cert issue --controller ${main.ip} 127.0.0.1 && bluechi cert issue ${
    agents.join(" ")
  }`;
  await main.mustRun(`bluechi cert init && ${issue}`, { cwd: "/root" });
  for (const node of fleet.nodes) {
    const directories = [
      ...node === main ? [`controller-${main.ip}`] : [],
      ...agents.includes(node.name) ? [`node-${node.name}`] : [],
    ];
    for (const directory of directories) {
      const stdin = await main.mustRun(`tar -cC /root/bluechi-ca/${directory} . | base64`);
      await node.mustRun("mkdir -p /root/tls && base64 -d | tar -xC /root/tls", { stdin });
    }
  }
}

export class Stage implements AsyncDisposable {
  readonly fleet: Fleet;
  readonly agents: Node[];
  /** On the controller's node. */
  readonly bus: MessageBus;
  #onStage: Contender | undefined;

  /** Boots nodes of about 300 units each, with no daemon running. */
  static async build(agents: string[], options?: NodeOptions): Promise<Stage> {
    const fleet = await startFleet(agents, { ...options, start: false });
    for (const node of fleet.nodes) {
      if (hasReference) await addReference(node);
      if (Deno.env.get("BLUECHI_JIT") === "no") {
        await node.addUnit("bluechi-.service.d/jit.conf", "[Service]\nEnvironment=BLUECHI_JIT=no");
      }
      await node.mustRun(WRITE_UNITS);
    }
    await issueCertificates(fleet, agents);
    return new Stage(fleet, agents, await MessageBus.connect(fleet.main.busAddress));
  }

  private constructor(fleet: Fleet, agents: string[], bus: MessageBus) {
    this.fleet = fleet;
    this.agents = agents.map((name) => fleet.node(name));
    this.bus = bus;
  }

  /** Stops whoever runs, starts this contender, and waits until the real nodes are online. */
  async bringOn(contender: Contender): Promise<void> {
    await this.clear();
    await this.#setTls(contender.tls ?? false);
    await this.fleet.main.systemctl("start", contender.unit("controller"));
    this.#onStage = contender;
    await until("the controller", async () => await fleetStatus(this.bus) !== undefined);
    for (const node of this.agents) await node.systemctl("start", contender.unit("agent"));
    await this.fleet.awaitOnline(...this.agents.map(({ name }) => name));
  }

  async clear(): Promise<void> {
    const contender = this.#onStage;
    if (contender === undefined) return;
    for (const node of this.agents) await node.systemctl("stop", contender.unit("agent"));
    await this.fleet.main.systemctl("stop", contender.unit("controller"));
    this.#onStage = undefined;
  }

  /** Runs `work` with a way to give a node's systemd jobs that costs no process start. */
  async withSystemd<T>(
    node: Node,
    work: (job: (verb: "Start" | "Stop" | "Restart", unit: string) => Promise<void>) => Promise<T>,
  ): Promise<T> {
    const bus = await MessageBus.connect(node.busAddress);
    try {
      const run = await jobRunner(bus, SYSTEMD.destination!, SystemdManager.signals.JobRemoved);
      return await work((verb, unit) => run(SYSTEMD, SystemdManager.methods[`${verb}Unit`], unit));
    } finally {
      bus.close();
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.bus.close();
    await this.fleet[Symbol.asyncDispose]();
  }

  async #setTls(enabled: boolean): Promise<void> {
    const change = enabled
      ? "cp -r /root/tls/* /etc/bluechi/"
      : "rm -f /etc/bluechi/*.d/*-tls.conf";
    for (const node of this.fleet.nodes) await node.mustRun(change);
  }
}
