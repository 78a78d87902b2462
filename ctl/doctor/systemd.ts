// Asks systemd through its own tools, which work for root even while the bus is down.
import { delay } from "../../shared/async/delay.ts";
import { runProgram } from "../../shared/os/program.ts";

export interface UnitState {
  installed: boolean;
  enabled: boolean;
  /** Its `ActiveState`. */
  state: string;
  /** The words of its `ExecStart=`, less the program. */
  args: string[];
  /** When its main process last started, in microseconds since the boot. */
  startedAt: number;
}

export interface LoggedError {
  message: string;
  /** The D-Bus name, if the error was a controller's refusal. */
  errorName: string | undefined;
}

const TIMEOUT_MS = 10_000;
const SETTLE_MS = 5000;
const SETTLE_POLL_MS = 100;

/** The system's service manager, or the calling user's. */
export class Systemd {
  readonly user: boolean;

  constructor(user: boolean) {
    this.user = user;
  }

  /** A `systemctl` command line for a person to run. */
  command(words: string): string {
    return `systemctl ${this.user ? "--user " : ""}${words}`;
  }

  /** @throws {Error} If the manager does not answer. */
  async version(): Promise<string> {
    const version = (await this.#run("systemctl", "show", "--value", "-p", "Version")).trim();
    // In a chroot systemctl does nothing, and succeeds.
    if (version === "") throw new Error("it is not running");
    return version;
  }

  async unit(name: string): Promise<UnitState> {
    const wanted = "LoadState,UnitFileState,ActiveState,ExecStart,ExecMainStartTimestampMonotonic";
    const text = await this.#run("systemctl", "show", "-p", wanted, name).catch(() => "");
    const value = (key: string): string => new RegExp(`^${key}=(.*)$`, "m").exec(text)?.[1] ?? "";
    return {
      installed: value("LoadState") === "loaded",
      enabled: value("UnitFileState").startsWith("enabled"),
      state: value("ActiveState"),
      args: /argv\[\]=(.*?) ; /.exec(value("ExecStart"))?.[1].split(" ").slice(1) ?? [],
      startedAt: Number(value("ExecMainStartTimestampMonotonic")),
    };
  }

  /** Likewise, but gives a unit that is starting or stopping some seconds to finish. */
  async settledUnit(name: string): Promise<UnitState> {
    const end = performance.now() + SETTLE_MS;
    let unit = await this.unit(name);
    while (unit.state.endsWith("activating") && performance.now() < end) {
      await delay(SETTLE_POLL_MS);
      unit = await this.unit(name);
    }
    return unit;
  }

  async hasUnitFile(name: string): Promise<boolean> {
    const list = this.#run("systemctl", "list-unit-files", "--no-legend", name);
    return (await list.catch(() => "")).includes(name);
  }

  /** The last error that a daemon has logged since its last start, if the caller may read it. */
  async lastError(program: string): Promise<LoggedError | undefined> {
    const query = ["--boot", "--quiet", "--output=json", "--lines=1", "-p", "err", "-t", program];
    const entry = await this.#run("journalctl", ...query).then(JSON.parse).catch(() => undefined);
    const { startedAt } = await this.unit(`${program}.service`);
    if (!entry?.MESSAGE || Number(entry.__MONOTONIC_TIMESTAMP) < startedAt) return undefined;
    return { message: String(entry.MESSAGE), errorName: entry.BLUECHI_ERROR };
  }

  #run(name: string, ...args: string[]): Promise<string> {
    return runProgram(name, this.user ? ["--user", ...args] : args, TIMEOUT_MS);
  }
}
