import { basename } from "node:path";
import type { Node } from "./node.ts";
import type { Outcome, Process } from "./process.ts";
import type { Rack } from "./rack.ts";
import { waitFor, type WaitOptions } from "./wait_for.ts";

const BUS_NAME = "org.eclipse.bluechi";

/** The controller's node, "main", and the agents' nodes. Disposing of it removes them all. */
export class Fleet implements AsyncDisposable {
  #disposal?: Promise<void>;

  /** @param nodes All of them, "main" first. */
  constructor(readonly rack: Rack, readonly nodes: readonly Node[]) {}

  get main(): Node {
    return this.nodes[0];
  }

  node(name: string): Node {
    const node = this.nodes.find((node) => node.name === name);
    if (!node) throw new Error(`The fleet has no node "${name}"`);
    return node;
  }

  /** Runs `bluechictl` on main. For `bluechi ctl`, use `fleet.main.run(["bluechi", "ctl", …])`. */
  ctl(...args: string[]): Promise<Outcome> {
    return this.spawnCtl(...args).wait();
  }

  /** Gives the standard output. @throws Unless the exit code is 0. */
  mustCtl(...args: string[]): Promise<string> {
    return this.main.mustRun(["bluechictl", ...args]);
  }

  spawnCtl(...args: string[]): Process {
    return this.main.spawn(["bluechictl", ...args]);
  }

  awaitUnit(node: string, unit: string, state: string, options?: WaitOptions): Promise<void> {
    return this.node(node).awaitUnit(unit, state, options);
  }

  /** Each node's status, as the controller gives it to `busctl`. Empty without a controller. */
  async statuses(): Promise<Record<string, string>> {
    const call = [BUS_NAME, "/org/eclipse/bluechi", `${BUS_NAME}.Controller`, "ListNodes"];
    const { code, stdout } = await this.main.run(["busctl", "--json=short", "call", ...call]);
    const rows: string[][] = code === 0 ? JSON.parse(stdout).data[0] : [];
    return Object.fromEntries(rows.map(([name, _path, status]) => [name, status]));
  }

  awaitOnline(...names: string[]): Promise<void> {
    return this.#awaitStatus(names, "online");
  }

  awaitOffline(...names: string[]): Promise<void> {
    return this.#awaitStatus(names, "offline");
  }

  /** With no names, waits for every node that the controller knows. */
  async #awaitStatus(names: string[], status: string): Promise<void> {
    await this.waitFor(`${names.join(", ") || "all nodes"} to be ${status}`, async () => {
      const statuses = await this.statuses();
      const wanted = names.length > 0 ? names : Object.keys(statuses);
      return wanted.length > 0 && wanted.every((name) => statuses[name] === status);
    });
  }

  /** `waitFor`, with the nodes' journals in its error. */
  waitFor<T>(
    what: string,
    probe: () => T | Promise<T>,
    options?: WaitOptions,
  ): ReturnType<typeof waitFor<T>> {
    return waitFor(what, probe, { explain: () => this.report(), ...options });
  }

  /** The end of every node's journal. */
  async report(lines?: number): Promise<string> {
    return (await Promise.all(this.nodes.map((node) => node.report(lines)))).join("");
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#disposal ??= this.#saveJournals().finally(() => this.rack[Symbol.asyncDispose]());
  }

  async #saveJournals(): Promise<void> {
    const directory = Deno.env.get("BLUECHI_JOURNALS");
    if (!directory) return;
    await Deno.mkdir(directory, { recursive: true });
    const path = `${directory}/${basename(Deno.mainModule)}.log`;
    await Deno.writeTextFile(path, await this.report(200), { append: true });
  }
}
