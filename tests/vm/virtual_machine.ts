import { type Fleet, mustRun, Process, waitFor } from "../support/cluster/mod.ts";
import type { Rack } from "../support/cluster/rack.ts";
import {
  argumentsOf,
  type Command,
  type NodeRunOptions,
  System,
} from "../support/cluster/system.ts";
import type { Image } from "./image.ts";

export const VM_IP = "10.88.0.100";
/** An emulated machine is some twenty times slower than its host. */
export const PATIENT = { timeoutMs: 300_000 };

/** An emulated machine on a fleet's switch, reached through SSH. It ends with the fleet. */
export class VirtualMachine extends System {
  readonly name = "vm";
  readonly #rack: Rack;
  readonly #image: Image;
  #qemu: Process | undefined;

  static async boot({ rack }: Fleet, image: Image): Promise<VirtualMachine> {
    const vm = new VirtualMachine(rack, image);
    await vm.#assemble();
    await vm.#powerOn();
    return vm;
  }

  private constructor(rack: Rack, image: Image) {
    super();
    this.#rack = rack;
    this.#image = image;
  }

  get powered(): boolean {
    return this.#qemu?.running ?? false;
  }

  spawn(command: Command, options: NodeRunOptions = {}): Process {
    const words = argumentsOf(command).map((word) => `'${word.replaceAll("'", "'\\''")}'`);
    const settings = [
      "BatchMode=yes",
      "ConnectTimeout=20",
      "LogLevel=error",
      "ServerAliveInterval=10",
      "StrictHostKeyChecking=no",
      "UserKnownHostsFile=/dev/null",
      // One login for all commands, since each takes an emulated machine seconds.
      "ControlMaster=auto",
      `ControlPath=${this.#rack.disks}/ssh`,
      "ControlPersist=yes",
    ].map((setting) => `-o${setting}`);
    const ssh = ["ssh", "-Fnone", `-i${this.#image.directory}/key`, ...settings, `root@${VM_IP}`];
    return new Process(this.#inRack([...ssh, words.join(" ")]), { ...PATIENT, ...options });
  }

  /** Returns once the machine has come up again. */
  async restart(how: "reboot" | "soft-reboot"): Promise<void> {
    const identify = "cat /proc/sys/kernel/random/boot_id; systemctl show -p SoftRebootsCount";
    const before = await this.mustRun(identify);
    // The connection may end before the command has answered.
    await this.run(["systemctl", how]);
    await this.#awaitUp(async () => await this.mustRun(identify) !== before);
  }

  /** Loses all that the machine has not written to its disk, and boots it again. */
  async cutPower(): Promise<void> {
    await this.#qemu?.stop("SIGKILL");
    await this.#powerOn();
  }

  async #assemble(): Promise<void> {
    const { disks, cgroup } = this.#rack;
    await Deno.mkdir(`${cgroup}/vm`);
    await this.#rack.ip([
      "address add 10.88.0.254/24 dev switch",
      "tuntap add tap0 mode tap",
      "link set tap0 master switch up",
    ]);
    const disk = `${this.#image.directory}/disk`;
    const overlay = ["-f", "qcow2", "-F", "raw", "-b", disk, `${disks}/vm.qcow2`];
    await mustRun(this.#inRack(["qemu-img", "create", ...overlay]));
  }

  async #powerOn(): Promise<void> {
    const { directory, qemu, kernelArguments } = this.#image;
    const { disks } = this.#rack;
    const network = `net.ifnames=0 ip=${VM_IP}:::255.255.255.0::eth0:none`;
    this.#qemu = new Process(this.#inRack([
      ...qemu,
      ...["-accel", "tcg", "-m", "2G", "-nodefaults", "-display", "none", "-serial", "stdio"],
      ...[
        "-drive",
        `file=${disks}/vm.qcow2,if=virtio,cache=writeback`,
        "-device",
        "virtio-rng-pci",
      ],
      ...["-netdev", "tap,id=net,ifname=tap0,script=no,downscript=no"],
      ...["-device", "virtio-net-pci,netdev=net,romfile="],
      ...["-kernel", `${directory}/kernel`, "-initrd", `${directory}/initrd`, "-append"],
      `root=/dev/vda quiet ${network} systemd.hostname=${this.name} ${kernelArguments}`,
    ]));
    await this.#awaitUp(() => Promise.resolve(true));
  }

  async #awaitUp(isNewBoot: () => Promise<boolean>): Promise<void> {
    const isUp = "systemctl is-system-running --wait | grep -E 'running|degraded'";
    await waitFor("the VM to come up", async () => await isNewBoot() && await this.mustRun(isUp), {
      ...PATIENT,
      explain: () => `${this.#qemu?.stdout.slice(-4000)}${this.#qemu?.stderr}`,
    });
  }

  /** In the fleet's cgroup, so that it ends with the fleet. */
  #inRack(command: string[]): string[] {
    const join = 'echo $$ >"$0/cgroup.procs" && exec "$@"';
    return ["sh", "-c", join, `${this.#rack.cgroup}/vm`, ...this.#rack.enter(...command)];
  }
}
