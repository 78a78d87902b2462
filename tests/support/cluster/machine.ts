import { script, startDetached } from "./detached.ts";
import { mustRun } from "./process.ts";
import type { Rack } from "./rack.ts";
import { System } from "./system.ts";
import { waitFor } from "./wait_for.ts";

/** A node's hardware: a disk that outlasts a power cut, a cable and a power switch. */
export abstract class Machine extends System {
  readonly #rack: Rack;
  readonly #number: number;
  readonly #layers: readonly string[];
  #boot?: { child: Deno.ChildProcess; pid: number };

  constructor(rack: Rack, readonly name: string, number: number, layers: readonly string[]) {
    super();
    this.#rack = rack;
    this.#number = number;
    this.#layers = layers;
  }

  get ip(): string {
    return `10.88.0.${this.#number}`;
  }

  /** The host's path to the node's system bus. It stays the same across boots. */
  get busSocket(): string {
    return `${this.#busDirectory}/system_bus_socket`;
  }

  /** The same, as a D-Bus address. */
  get busAddress(): string {
    return `unix:path=${this.busSocket}`;
  }

  get powered(): boolean {
    return this.#boot !== undefined;
  }

  /** The id of the node's PID 1 on the host, for `nsenter`. */
  get initPid(): number {
    if (!this.#boot) throw new Error(`Node ${this.name} is powered off`);
    return this.#boot.pid;
  }

  get #port(): string {
    return `port${this.#number}`;
  }

  get #cgroup(): string {
    return `${this.#rack.cgroup}/${this.#port}`;
  }

  get #busDirectory(): string {
    return `${this.#rack.state}/bus${this.#number}`;
  }

  get #disk(): string {
    return `${this.#rack.disks}/${this.#port}`;
  }

  /** The host's path to all that the node has written to its disk. */
  get writtenFiles(): string {
    return this.#rack.reach(`${this.#disk}/upper`);
  }

  /** Plugs the cable in or pulls it. */
  async cable(state: "up" | "down"): Promise<void> {
    await this.#rack.ip([`link set ${this.#port} ${state}`]);
  }

  /** Boots, with the same disk and addresses as before. Enabled units start. */
  async powerOn(): Promise<void> {
    if (this.#boot) throw new Error(`Node ${this.name} is powered on already`);
    const cgroup = `${this.#cgroup}/system`;
    for (const path of [this.#cgroup, cgroup, `${this.#cgroup}/guests`]) await Deno.mkdir(path);
    await Promise.all([this.#prepareDisk(), this.#connect()]);
    const layers = this.#layers.join(":");
    const boot = script("boot.sh", this.name, cgroup, this.#disk, layers, this.#busDirectory);
    const command = this.#rack.enter("nsenter", `--net=/run/netns/${this.#port}`, ...boot);
    const { child, greeting } = await startDetached(command, "null");
    const explain = () => Deno.readTextFile(this.#rack.reach(`${this.#disk}/console`));
    if (!greeting) throw new Error(`Node ${this.name} did not boot:\n${await explain()}`);
    this.#boot = { child, pid: Number(greeting) };
    const start = ["nsenter", "--all", `--target=${greeting}`, "systemctl", "start", "node.target"];
    await waitFor(`node ${this.name} to boot`, async () => {
      await Deno.stat(`/proc/${greeting}/root/run/systemd/private`);
      await mustRun(start);
      return true;
    }, { explain, timeoutMs: 60_000 });
  }

  /** Waits until its PID 1 has ended, as for a reboot. Then cut the power, and turn it on again. */
  async awaitShutdown(): Promise<void> {
    const isGone = () => Deno.stat(`/proc/${this.initPid}`).then(() => false, () => true);
    await waitFor(`${this.name} to shut down`, isGone, { timeoutMs: 60_000 });
  }

  /** Cuts the power. Peers hear nothing: their connections still look alive. */
  async powerOff(): Promise<void> {
    const boot = this.#boot;
    if (!boot) return;
    this.#boot = undefined;
    await this.#rack.ip([`link delete ${this.#port}`, `netns delete ${this.#port}`]);
    boot.child.ref();
    await Deno.writeTextFile(`${this.#cgroup}/cgroup.kill`, "1");
    await boot.child.status;
    await waitFor(
      `node ${this.name} to power off`,
      async () =>
        (await Deno.readTextFile(`${this.#cgroup}/cgroup.events`)).includes("populated 0"),
    );
    await mustRun(["find", this.#cgroup, "-depth", "-type", "d", "-delete"]);
  }

  /** Wraps a command of the host so that it ends when the power goes. */
  protected onSamePower(command: readonly string[]): string[] {
    // Beside the node's cgroup, not in it: systemd takes that one for its own.
    const join = 'echo $$ >"$0/cgroup.procs" && exec "$@"';
    return ["sh", "-c", join, `${this.#cgroup}/guests`, ...command];
  }

  async #prepareDisk(): Promise<void> {
    const disk = this.#rack.reach(this.#disk);
    for (const path of [`${disk}/upper/etc`, `${disk}/work`, `${disk}/root`, this.#busDirectory]) {
      await Deno.mkdir(path, { recursive: true });
    }
    const machineId = String(this.#number).padStart(32, "b");
    await Deno.writeTextFile(`${disk}/upper/etc/machine-id`, `${machineId}\n`);
    await Deno.writeTextFile(`${disk}/upper/etc/hostname`, `${this.name}\n`);
  }

  async #connect(): Promise<void> {
    const port = this.#port;
    // A fixed hardware address keeps the neighbours' ARP caches true across boots.
    const mac = `02:00:00:00:00:${this.#number.toString(16).padStart(2, "0")}`;
    await this.#rack.ip([
      `netns add ${port}`,
      `link add ${port} master switch up type veth peer name eth0 address ${mac} netns ${port}`,
    ]);
    await this.#rack.ip(
      [`address add ${this.ip}/24 dev eth0`, "link set eth0 up", "link set lo up"],
      ["-netns", port],
    );
  }
}
