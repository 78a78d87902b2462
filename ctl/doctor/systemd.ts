// Asks systemd through its own tools, which work for root even while the bus is down.
import { runProgram } from "../../shared/os/program.ts";

export interface UnitState {
  installed: boolean;
  enabled: boolean;
  /** Its `ActiveState`. */
  state: string;
  /** The words of its `ExecStart=`, less the program. */
  args: string[];
}

export interface LoggedError {
  message: string;
  /** The D-Bus name, if the error was a controller's refusal. */
  errorName: string | undefined;
}

const TIMEOUT_MS = 10_000;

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
    const wanted = "LoadState,UnitFileState,ActiveState,ExecStart";
    const text = await this.#run("systemctl", "show", "-p", wanted, name).catch(() => "");
    const value = (key: string): string => new RegExp(`^${key}=(.*)$`, "m").exec(text)?.[1] ?? "";
    return {
      installed: value("LoadState") === "loaded",
      enabled: value("UnitFileState").startsWith("enabled"),
      state: value("ActiveState"),
      args: /argv\[\]=(.*?) ; /.exec(value("ExecStart"))?.[1].split(" ").slice(1) ?? [],
    };
  }

  async hasUnitFile(name: string): Promise<boolean> {
    const list = this.#run("systemctl", "list-unit-files", "--no-legend", name);
    return (await list.catch(() => "")).includes(name);
  }

  /** The last error that a daemon has logged in this boot, if the caller may read it. */
  async lastError(identifier: string): Promise<LoggedError | undefined> {
    const query = [
      "--boot",
      "--quiet",
      "--output=json",
      "--lines=1",
      "-p",
      "err",
      "-t",
      identifier,
    ];
    const entry = await this.#run("journalctl", ...query).then(JSON.parse).catch(() => undefined);
    return entry?.MESSAGE
      ? { message: String(entry.MESSAGE), errorName: entry.BLUECHI_ERROR }
      : undefined;
  }

  #run(name: string, ...args: string[]): Promise<string> {
    return runProgram(name, this.user ? ["--user", ...args] : args, TIMEOUT_MS);
  }
}
