import {
  ABANDON_AFTER_MS,
  ASSIGNMENT,
  isCommandUnit,
  UNKNOWN_COMMAND_ERROR,
} from "../../shared/api/commands.ts";
import { SystemdManager } from "../../shared/api/systemd.generated.ts";
import { setTimer, type Timer } from "../../shared/async/timers.ts";
import type { AgentConfig } from "../../shared/config/agent.ts";
import { DualTimestamp } from "../../shared/daemon/dual_timestamp.ts";
import { decodeShallow } from "../../shared/dbus/codec/body.ts";
import type { EncodedArray } from "../../shared/dbus/codec/encoded_array.ts";
import { ClosedError, DBusError, ErrorName, TimeoutError } from "../../shared/dbus/errors.ts";
import { Properties } from "../../shared/dbus/standard.ts";
import type { Variant } from "../../shared/dbus/values.ts";
import { log } from "../../shared/log/mod.ts";
import { exists } from "../../shared/os/exists.ts";
import { causeOf } from "../../shared/text/errors.ts";
import type { LocalSystemd } from "../systemd/local_systemd.ts";
import { unitObject } from "../systemd/systemd.ts";
import type { Unit, UnitTableObserver } from "../systemd/unit_table.ts";
import { Command, type CommandOwner } from "./command.ts";
import { type CommandOptions, unitProperties } from "./command_unit.ts";
import { COMMANDS_DIRECTORY } from "./descriptor.ts";

/** Each holds a dozen descriptors, and up to 4 MiB of /run. */
const MAX_COMMANDS = 64;
const SERVICE_INTERFACE = "org.freedesktop.systemd1.Service";
const CLD_EXITED = 1;

const OPTION_TYPES: Record<string, string> = {
  stdin: "b",
  journal: "b",
  timeout: "t",
  paths: "as",
  user: "s",
  directory: "s",
  environment: "as",
};

function parseOptions(options: Map<string, Variant>): CommandOptions {
  for (const [name, { signature }] of options) {
    if (OPTION_TYPES[name] === signature) continue;
    const known = Object.entries(OPTION_TYPES).map(([name, type]) => `${name} (${type})`);
    throw new DBusError(
      ErrorName.InvalidArgs,
      `Bad option '${name}': expected one of ${known.join(", ")}`,
    );
  }
  const environment = options.get("environment")?.value as string[] | undefined;
  if (environment?.some((assignment) => !ASSIGNMENT.test(assignment))) {
    throw new DBusError(ErrorName.InvalidArgs, "Bad option 'environment': expected NAME=VALUE");
  }
  return {
    user: options.get("user")?.value as string | undefined,
    directory: options.get("directory")?.value as string | undefined,
    environment,
    stdin: options.get("stdin")?.value === true,
    journal: options.get("journal")?.value !== false,
    timeout: options.get("timeout")?.value as bigint | undefined ?? 2n ** 64n - 1n,
  };
}

/** The commands on this node. They outlive any link, and the next agent takes them over. */
export class Commands implements UnitTableObserver, CommandOwner {
  /** The helper keeps to them when it deploys an application. */
  #managedUnits: readonly string[] | undefined;
  #allowsCommands = true;
  readonly #local: LocalSystemd;
  readonly #commands = new Map<string, Command>();
  /** Those whose unit is still loaded, which it can be after they are forgotten. */
  readonly #loaded = new Map<string, Command>();
  /** Those that nobody has asked for since the link changed. */
  #unclaimed = new Set<Command>();
  #sweep: Timer | undefined;

  constructor(local: LocalSystemd) {
    this.#local = local;
  }

  configure({ managedUnits, remoteCommands }: AgentConfig): void {
    this.#managedUnits = managedUnits;
    this.#allowsCommands = remoteCommands;
    this.#endForbiddenSessions();
  }

  adoptRunning(): void {
    this.#local.units.observers.add(this);
    for (const { name } of exists(COMMANDS_DIRECTORY) ? Deno.readDirSync(COMMANDS_DIRECTORY) : []) {
      try {
        this.#open(name);
        if (this.#local.units.get(name) === undefined) this.unitUnloaded({ name });
        else this.#askForExit(name);
      } catch (error) {
        log.warn(`Cannot take over the command ${name}: ${causeOf(error)}`);
        this.stop(name);
        this.forget(name);
      }
    }
    this.#endForbiddenSessions();
    this.linkChanged();
  }

  /** While a link lasts, its controller says when a caller leaves. It cannot for an earlier link. */
  linkChanged(): void {
    this.#sweep?.cancel();
    this.#unclaimed = new Set(this.#commands.values());
    if (this.#unclaimed.size === 0) return;
    this.#sweep = setTimer(
      () => this.#unclaimed.forEach((it) => it.abandon(false)),
      ABANDON_AFTER_MS,
    );
  }

  /** @throws {DBusError} */
  async start(unit: string, argv: string[], given: Map<string, Variant>): Promise<void> {
    const options = parseOptions(given);
    if (!isCommandUnit(unit) || this.#commands.has(unit) || argv.length === 0) {
      throw new DBusError(ErrorName.InvalidArgs, "A command needs a program, and a new unit name");
    }
    if (this.#commands.size >= MAX_COMMANDS) {
      const text = `This node already runs ${MAX_COMMANDS} commands: wait for one to end`;
      throw new DBusError(ErrorName.LimitsExceeded, text);
    }
    try {
      Command.prepare(unit, argv, options);
      this.#open(unit);
    } catch (error) {
      this.forget(unit);
      // As for an agent that is not root. The caller may know another way.
      const name = error instanceof Deno.errors.PermissionDenied
        ? ErrorName.NotSupported
        : ErrorName.Failed;
      throw new DBusError(
        name,
        `Cannot make a command's pipes in ${COMMANDS_DIRECTORY}: ${causeOf(error)}`,
      );
    }

    const { systemd, user } = this.#local;
    const properties = unitProperties(unit, argv, options, !user, this.#managedUnits);
    await systemd.call(SystemdManager.methods.StartTransientUnit, [unit, "fail", properties, []])
      .catch((error) => {
        // With no answer, it may have started after all.
        if (error instanceof ClosedError || error instanceof TimeoutError) this.stop(unit);
        const command = this.#commands.get(unit);
        this.unitUnloaded({ name: unit });
        command?.abandon(false);
        throw error;
      });
  }

  /** @throws {DBusError} */
  get(unit: string): Command {
    const command = this.#commands.get(unit);
    if (command === undefined) {
      const text = "The node knows no such command: the node has rebooted, or never received it";
      throw new DBusError(UNKNOWN_COMMAND_ERROR, text);
    }
    this.#unclaimed.delete(command);
    return command;
  }

  /** Its command line and its age in microseconds. Any other command has neither. */
  describeSession(unit: string): [argv: string[], age: bigint] {
    const session = this.#commands.get(unit)?.session;
    if (session === undefined) return [[], 0n];
    return [
      [...session.argv],
      BigInt(Math.max(0, Number(DualTimestamp.now().monotonic) - session.began)),
    ];
  }

  abandon(unit: string, stop: boolean): void {
    this.#commands.get(unit)?.abandon(stop);
  }

  stop(unit: string): void {
    if (this.#local.units.get(unit) !== undefined) this.#local.systemd.stopUnit(unit);
  }

  forget(unit: string): void {
    this.#unclaimed.delete(this.#commands.get(unit) as Command);
    this.#commands.delete(unit);
    const directory = `${COMMANDS_DIRECTORY}/${unit}`;
    if (exists(directory)) Deno.removeSync(directory, { recursive: true });
  }

  unitPropertiesChanged({ name }: Unit, interfaceName: string, values: EncodedArray): void {
    if (interfaceName === SERVICE_INTERFACE && this.#loaded.has(name)) this.#noteExit(name, values);
  }

  /** The signal with the exit status is missed if systemd re-executes just then. */
  unitChanged({ name, active }: Unit): void {
    if (active === "deactivating" && this.#loaded.get(name)?.hasEnded === false) {
      this.#askForExit(name);
    }
  }

  unitUnloaded({ name }: Pick<Unit, "name">): void {
    this.#loaded.get(name)?.unitGone();
    this.#loaded.delete(name);
  }

  /** A command does what it was allowed to at its start. A session would take new work for ever. */
  #endForbiddenSessions(): void {
    if (this.#allowsCommands) return;
    for (const command of this.#commands.values()) {
      if (command.session) command.fail("its agent now has RemoteCommands=no");
    }
  }

  #open(unit: string): void {
    const command = new Command(unit, this);
    this.#commands.set(unit, command);
    this.#loaded.set(unit, command);
  }

  #askForExit(unit: string): void {
    const { GetAll } = Properties.methods;
    this.#local.systemd.request(unitObject(unit), GetAll, [SERVICE_INTERFACE], (reply) => {
      if (!(reply instanceof DBusError)) this.#noteExit(unit, decodeShallow(reply, GetAll.out)[0]);
    });
  }

  #noteExit(unit: string, values: EncodedArray): void {
    const how = values.lookUp("ExecMainCode");
    // The unit's last step may still add to the output.
    if (!how || values.lookUp("ControlPID")) return;
    const status = Number(values.lookUp("ExecMainStatus"));
    const code = how === CLD_EXITED ? status : 128 + status;
    this.#loaded.get(unit)?.end({ result: String(values.lookUp("Result")), code });
  }
}
