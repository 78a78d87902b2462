// What the checks ask this machine's systemd.
import { poll } from "../../shared/async/poll.ts";
import { showUnits, systemctl } from "../../shared/systemd/systemctl.ts";

export interface UnitState {
  installed: boolean;
  enabled: boolean;
  /** Its `ActiveState`. */
  state: string;
  /** The words of its `ExecStart=`, less the program. */
  args: string[];
}

const TIMEOUT_MS = 10_000;
const SETTLE = { interval: 100, timeout: 5000 };

/** The system's service manager, or the calling user's. */
export class Systemd {
  readonly user: boolean;

  constructor(user: boolean) {
    this.user = user;
  }

  /** A `systemctl` command line for a person to run. */
  commandLine(words: string): string {
    return `systemctl ${this.user ? "--user " : ""}${words}`;
  }

  /** @throws {Error} If the manager does not answer. */
  async version(): Promise<string> {
    const version = (await this.#run("show", "--value", "-p", "Version")).trim();
    // In a chroot systemctl does nothing, and succeeds.
    if (version === "") throw new Error("it is not running");
    return version;
  }

  async unit(name: string): Promise<UnitState> {
    const wanted = ["LoadState", "UnitFileState", "ActiveState", "ExecStart"];
    const [{ LoadState, UnitFileState = "", ActiveState = "", ExecStart = "" } = {}] =
      await showUnits([name], wanted, { user: this.user, timeout: TIMEOUT_MS }).catch(() => []);
    return {
      installed: LoadState === "loaded",
      enabled: UnitFileState.startsWith("enabled"),
      state: ActiveState,
      args: /argv\[\]=(.*?) ; /.exec(ExecStart)?.[1].split(" ").slice(1) ?? [],
    };
  }

  /** Likewise, but gives a unit that is starting or stopping some seconds to finish. */
  async settledUnit(name: string): Promise<UnitState> {
    const settled = await poll(async () => {
      const unit = await this.unit(name);
      return !unit.state.endsWith("activating") && unit;
    }, SETTLE);
    return settled ?? this.unit(name);
  }

  async hasUnitFile(name: string): Promise<boolean> {
    const list = this.#run("list-unit-files", "--no-legend", name);
    return (await list.catch(() => "")).includes(name);
  }

  #run(...args: string[]): Promise<string> {
    return systemctl(args, { user: this.user, timeout: TIMEOUT_MS });
  }
}
