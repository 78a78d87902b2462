import { resolve } from "node:path";
import { EnteredProcess } from "./entered_process.ts";
import { Machine } from "./machine.ts";
import { CHECKOUT } from "./paths.ts";
import { type Outcome, Process, type RunOptions } from "./process.ts";
import { argumentsOf, type Command, type NodeRunOptions } from "./system.ts";

const ENVIRONMENT = { PATH: "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", LANG: "C.UTF-8" };

/** A machine in namespaces, and the ways to run a program in it or beside it. */
export class Node extends Machine {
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
}
