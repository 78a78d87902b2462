import { script, startDetached } from "./detached.ts";
import { mustRun, run } from "./process.ts";

const STATE_ROOT = "/run/bluechi-fleets";

/** What a fleet's nodes stand in: a switch, a file system for their disks, and a cgroup. */
export class Rack implements AsyncDisposable {
  readonly #holder: Deno.ChildProcess;

  private constructor(readonly state: string, readonly cgroup: string, holder: Deno.ChildProcess) {
    this.#holder = holder;
  }

  static async create(): Promise<Rack> {
    if (Deno.uid() !== 0) throw new Error("Cannot boot nodes: they need root. Run this with sudo");
    for (const path of [STATE_ROOT, "/run/netns"]) await Deno.mkdir(path, { recursive: true });
    await sweep();
    const id = `${ownerTag(Deno.pid)}-${crypto.randomUUID().slice(0, 8)}`;
    const [state, cgroup] = placesOf(id);
    await Deno.mkdir(`${state}/disks`, { recursive: true });
    await Deno.mkdir(cgroup);
    const hold = ["unshare", "--mount", "--net", ...script("rack.sh", "hold", state, cgroup)];
    const { child, greeting } = await startDetached(hold, "piped");
    if (greeting === "ready") return new Rack(state, cgroup, child);
    await child.stdin.close();
    await clear(id);
    throw new Error("Cannot boot nodes: this machine does not allow mount and network namespaces");
  }

  /** Where the disks are, for commands run through `enter`. */
  get disks(): string {
    return `${this.state}/disks`;
  }

  /** The path by which this process reaches a path inside the rack. */
  reach(path: string): string {
    return `/proc/${this.#holder.pid}/root${path}`;
  }

  /** Wraps a command so that it sees the disks, the switch and the nodes' network namespaces. */
  enter(...command: string[]): string[] {
    return ["nsenter", `--target=${this.#holder.pid}`, "--mount", "--net", ...command];
  }

  /** Runs `ip` commands, one a line, at the switch or with `["-netns", name]` at a node. */
  async ip(commands: string[], options: string[] = []): Promise<void> {
    await mustRun(this.enter("ip", ...options, "-batch", "-"), { stdin: commands.join("\n") });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#holder.ref();
    await this.#holder.stdin.close();
    const { success } = await this.#holder.status;
    if (!success) throw new Error(`Cannot remove ${this.state} and ${this.cgroup}`);
  }
}

function placesOf(id: string): [state: string, cgroup: string] {
  const mounts = Deno.readTextFileSync("/proc/self/mounts");
  const cgroups = /^\S+ (\S+) cgroup2 /m.exec(mounts)?.[1];
  if (!cgroups) throw new Error("Cannot boot nodes: no cgroup2 file system is mounted");
  return [`${STATE_ROOT}/${id}`, `${cgroups}/bluechi-fleet-${id}`];
}

/** Names a live process. Its start time tells it from a later one with the same id. */
function ownerTag(pid: number): string | undefined {
  try {
    const stat = Deno.readTextFileSync(`/proc/${pid}/stat`);
    return `${pid}-${stat.slice(stat.lastIndexOf(")") + 2).split(" ")[19]}`;
  } catch {
    return undefined;
  }
}

/** Removes the fleets whose holder was killed along with their owner. */
async function sweep(): Promise<void> {
  for await (const { name } of Deno.readDir(STATE_ROOT)) {
    const [, tag, pid] = /^((\d+)-\d+)-[\da-f]{8}$/.exec(name) ?? [];
    if (tag && ownerTag(Number(pid)) !== tag) await clear(name);
  }
}

/** Failure is no error here: another process may be clearing the same fleet. */
async function clear(id: string): Promise<void> {
  await run(script("rack.sh", "clear", ...placesOf(id)));
}
