import {
  describeFailure,
  matches,
  type Outcome,
  type Process,
  type RunOptions,
} from "./process.ts";
import { waitFor, type WaitOptions } from "./wait_for.ts";

export interface NodeRunOptions extends Omit<RunOptions, "clearEnv"> {
  /** Runs as this user, with its groups, instead of root. See `Node.addUser`. */
  user?: string;
}

/** A program and its arguments, or one line for `sh`. */
export type Command = readonly string[] | string;

/** A system that runs systemd, in namespaces or in a VM, and what a person at its console can do. */
export abstract class System {
  abstract readonly name: string;
  abstract get powered(): boolean;

  /** Starts a program there. It ends with the system at the latest. */
  abstract spawn(command: Command, options?: NodeRunOptions): Process;

  run(command: Command, options?: NodeRunOptions): Promise<Outcome> {
    return this.spawn(command, options).wait();
  }

  /** Gives the standard output. @throws With the node's journal, unless the exit code is 0. */
  async mustRun(command: Command, options?: NodeRunOptions): Promise<string> {
    const outcome = await this.run(command, options);
    if (outcome.code === 0) return outcome.stdout;
    throw new Error(describeFailure(argumentsOf(command), outcome) + await this.report());
  }

  /** Makes missing directories too. */
  async writeFile(path: string, content: string | Uint8Array, mode = 0o644): Promise<void> {
    const write = 'mkdir -p "${1%/*}/" && cat >"$1" && chmod "$2" "$1"';
    const stdin = typeof content === "string" ? new TextEncoder().encode(content) : content;
    await this.mustRun(["sh", "-c", write, "sh", path, mode.toString(8)], { stdin });
  }

  readFile(path: string): Promise<string> {
    return this.mustRun(["cat", path]);
  }

  /** Copies a file of the host, with its mode. */
  async copyIn(hostPath: string, path: string): Promise<void> {
    const { mode } = await Deno.stat(hostPath);
    await this.writeFile(path, await Deno.readFile(hostPath), (mode ?? 0o644) & 0o777);
  }

  addUnit(name: string, text: string): Promise<void> {
    return this.addUnits({ [name]: text });
  }

  /** Writes units, or drop-ins such as `x.service.d/y.conf`, and reloads systemd once. */
  async addUnits(units: Record<string, string>): Promise<void> {
    for (const [name, text] of Object.entries(units)) {
      await this.writeFile(`/etc/systemd/system/${name}`, `${text}\n`);
    }
    await this.systemctl("daemon-reload");
  }

  async addUser(name: string, groups: readonly string[] = []): Promise<void> {
    await this.mustRun(["useradd", "--create-home", "--user-group", `--groups=${groups}`, name]);
  }

  /** Gives the output, trimmed. @throws Unless it succeeds. */
  async systemctl(...args: string[]): Promise<string> {
    return (await this.mustRun(["systemctl", ...args])).trim();
  }

  unitProperty(unit: string, property: string): Promise<string> {
    return this.systemctl("show", "--value", `--property=${property}`, "--", unit);
  }

  /** Waits until the node's own systemd gives a unit this `ActiveState`. */
  async awaitUnit(unit: string, state: string, options?: WaitOptions): Promise<void> {
    await waitFor(
      `${unit} to be ${state} on ${this.name}`,
      async () => await this.unitProperty(unit, "ActiveState") === state,
      { explain: () => this.report(), ...options },
    );
  }

  /** This boot's messages, one a line: those of a unit, or all. `after` is a `logCursor()`. */
  journal(unit?: string, after?: string): Promise<string> {
    const filters = [
      ...unit ? [`--unit=${unit}`] : [],
      ...after ? [`--after-cursor=${after}`] : [],
    ];
    return this.mustRun(["journalctl", "-q", "--output=cat", ...filters]);
  }

  /** Marks the end of the journal, with all that has been logged so far before it. */
  async logCursor(): Promise<string> {
    const last = await this.mustRun("journalctl --sync && journalctl --lines=1 --output=json");
    return JSON.parse(last).__CURSOR;
  }

  /**
   * The first line of a unit's journal that matches. If an earlier step may have caused such a line
   * too, take a `logCursor()` before acting, and pass it as `after`.
   */
  awaitLog(
    unit: string,
    pattern: string | RegExp,
    { after, ...options }: WaitOptions & { after?: string } = {},
  ): Promise<string> {
    return waitFor(
      `${pattern} in the journal of ${unit} on ${this.name}`,
      async () =>
        (await this.journal(unit, after)).split("\n").find((line) => matches(line, pattern)),
      { explain: () => this.report(), ...options },
    );
  }

  /** The end of the journal under a heading, to explain a failure. */
  async report(lines = 30): Promise<string> {
    const command = ["journalctl", "--output=short-precise", "--no-hostname", `--lines=${lines}`];
    const text = this.powered ? (await this.run(command)).stdout : "powered off\n";
    return `--- journal of ${this.name} ---\n${text}`;
  }
}

export function argumentsOf(command: Command): readonly string[] {
  return typeof command === "string" ? ["sh", "-c", command] : command;
}
