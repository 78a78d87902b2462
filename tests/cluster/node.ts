import { resolve } from "node:path";
import { EnteredProcess } from "./entered_process.ts";
import { Machine } from "./machine.ts";
import { CHECKOUT } from "./paths.ts";
import { describeFailure, matches, type Outcome, Process, type RunOptions } from "./process.ts";
import { waitFor, type WaitOptions } from "./wait_for.ts";

export interface NodeRunOptions extends Omit<RunOptions, "clearEnv"> {
  /** Runs as this user, with its groups, instead of root. See `Node.addUser`. */
  user?: string;
}

/** A program and its arguments, or one line for `sh`. */
export type Command = readonly string[] | string;

const ENVIRONMENT = { PATH: "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", LANG: "C.UTF-8" };

/** A booted machine, and what a person at its console could do. */
export class Node extends Machine {
  /** Starts a program in the node. It ends with the node at the latest. */
  spawn(command: Command, options: NodeRunOptions = {}): Process {
    const [entered, env] = this.#enter(command, options);
    return new EnteredProcess(entered, { ...options, cwd: undefined, clearEnv: true, env });
  }

  /** Runs a program in the node on this process's own input and output. */
  async attach(command: Command, options: NodeRunOptions = {}): Promise<void> {
    const [[program, ...args], env] = this.#enter(command, options);
    await new Deno.Command(program, { args, env, clearEnv: true }).spawn().status;
  }

  #enter(
    command: Command,
    { user, cwd = "/", env }: NodeRunOptions,
  ): [command: string[], env: Record<string, string>] {
    const enter = ["nsenter", "--all", `--target=${this.initPid}`, `--wdns=${cwd}`];
    const become = user ? ["setpriv", `--reuid=${user}`, `--regid=${user}`, "--init-groups"] : [];
    return [
      [...enter, ...become, ...argumentsOf(command)],
      { ...ENVIRONMENT, HOME: user ? `/home/${user}` : "/root", ...env },
    ];
  }

  run(command: Command, options?: NodeRunOptions): Promise<Outcome> {
    return this.spawn(command, options).wait();
  }

  /** Gives the standard output. @throws With the node's journal, unless the exit code is 0. */
  async mustRun(command: Command, options?: NodeRunOptions): Promise<string> {
    const outcome = await this.run(command, options);
    if (outcome.code === 0) return outcome.stdout;
    throw new Error(describeFailure(argumentsOf(command), outcome) + await this.report());
  }

  /**
   * Starts a program of the host, which sees the host's files but has the node's network and, by
   * `DBUS_SYSTEM_BUS_ADDRESS`, its system bus. It ends with the node at the latest.
   */
  spawnHostProgram(command: Command, options: RunOptions = {}): Process {
    const env = { DBUS_SYSTEM_BUS_ADDRESS: this.busAddress, ...options.env };
    const enter = ["nsenter", "--net", `--target=${this.initPid}`, ...argumentsOf(command)];
    return new Process(this.onSamePower(enter), { ...options, env });
  }

  /** `spawnHostProgram` for a Deno script, named by its URL or its path in the checkout. */
  spawnScript(script: string | URL, args: readonly string[] = [], options?: RunOptions): Process {
    const path = script instanceof URL ? script.href : resolve(CHECKOUT, script);
    const deno = [Deno.execPath(), "run", "--allow-all", `--config=${CHECKOUT}/deno.json`];
    return this.spawnHostProgram([...deno, path, ...args], options);
  }

  runScript(
    script: string | URL,
    args?: readonly string[],
    options?: RunOptions,
  ): Promise<Outcome> {
    return this.spawnScript(script, args, options).wait();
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

  /** This boot's messages, one a line: those of a unit, or all. */
  journal(unit?: string): Promise<string> {
    return this.mustRun(["journalctl", "-q", "--output=cat", ...unit ? [`--unit=${unit}`] : []]);
  }

  /** The first line of a unit's journal that matches. It may have been logged already. */
  awaitLog(unit: string, pattern: string | RegExp, options?: WaitOptions): Promise<string> {
    return waitFor(
      `${pattern} in the journal of ${unit} on ${this.name}`,
      async () => (await this.journal(unit)).split("\n").find((line) => matches(line, pattern)),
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

function argumentsOf(command: Command): readonly string[] {
  return typeof command === "string" ? ["sh", "-c", command] : command;
}
