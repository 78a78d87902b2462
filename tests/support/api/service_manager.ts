import { type Node, type Outcome, waitFor } from "../cluster/mod.ts";

const USER = "ada";
const UID = 4242;
export const RUNTIME_DIRECTORY = `/run/user/${UID}`;

/** One systemd on a node, the system's or a user's, so that a scenario can run on either. */
export class ServiceManager {
  constructor(readonly node: Node, readonly kind: "system" | "user" = "system") {}

  /** Makes the user, and starts its manager and its bus. */
  static async startForUser(node: Node): Promise<ServiceManager> {
    await node.mustRun(`useradd --create-home --user-group --uid=${UID} ${USER}`);
    await node.mustRun(`install -d -m 700 -o ${USER} ${RUNTIME_DIRECTORY}`);
    // user@.service would want logind and PAM, which a node does not run.
    await node.mustRun(
      `systemd-run --unit=user-manager --uid=${USER} --property=Delegate=yes --service-type=notify ` +
        `--setenv=XDG_RUNTIME_DIR=${RUNTIME_DIRECTORY} /lib/systemd/systemd --user --unit=dbus.service`,
    );
    return new ServiceManager(node, "user");
  }

  /** Runs a command as the manager's owner. */
  run(...command: string[]): Promise<Outcome> {
    const asUser = { user: USER, env: { XDG_RUNTIME_DIR: RUNTIME_DIRECTORY } };
    return this.node.run(command, this.kind === "user" ? asUser : {});
  }

  /** Gives the output, trimmed. @throws Unless it succeeds. */
  async systemctl(...args: string[]): Promise<string> {
    const { code, stdout, stderr } = await this.run("systemctl", `--${this.kind}`, ...args);
    if (code === 0) return stdout.trim();
    throw new Error(`systemctl ${args.join(" ")}: ${stderr}${await this.node.report()}`);
  }

  property(unit: string, name: string): Promise<string> {
    return this.systemctl("show", "--value", `--property=${name}`, unit);
  }

  stateOf(unit: string): Promise<string> {
    return this.property(unit, "ActiveState");
  }

  async awaitUnit(unit: string, state: string): Promise<void> {
    const what = `${unit} to be ${state} on ${this.node.name}`;
    const explain = (): Promise<string> => this.node.report();
    await waitFor(what, async () => await this.stateOf(unit) === state, { explain });
  }
}
