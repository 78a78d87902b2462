import { getNameOwner } from "../../shared/api/client/name_owner.ts";
import { readFlags } from "../../shared/config/configure.ts";
import type { EffectiveSetting } from "../../shared/config/describe.ts";
import { currentLoadContext, load, type Loaded } from "../../shared/config/load.ts";
import type { Role } from "../../shared/config/role.ts";
import type { Bus } from "../../shared/dbus/bus.ts";
import { lastError } from "../../shared/systemd/journalctl.ts";
import { UserError } from "../../shared/text/errors.ts";
import { type Finding, ok, problem, warning } from "./finding.ts";
import { ASK, askDaemon } from "./running.ts";
import type { Systemd, UnitState } from "./systemd.ts";

/** What can be asked on this node. */
export interface LocalNode {
  systemd: Systemd;
  /** If systemd does not answer, the checks of units are left out. */
  systemdAnswers: boolean;
  bus: Bus | undefined;
}

/** The controller or the agent of this node, whether or not it runs. */
export interface Daemon<Config = unknown> {
  role: Role<Config>;
  busName: string;
  isOnBus: boolean;
  unit: UnitState;
  /** Whether its socket unit listens for it. */
  hasSocket: boolean;
  /** What its files say, under the flags that it runs with or that its unit gives it. */
  loaded: Loaded<Config> | UserError;
  /** Undefined if it is not on the bus. */
  running: Awaited<ReturnType<typeof askDaemon>> | undefined;
}

export async function findDaemon<Config>(
  { systemd, bus }: LocalNode,
  role: Role<Config>,
  busName: string,
): Promise<Daemon<Config>> {
  const unit = await systemd.settledUnit(`${role.program}.service`);
  const [socket, owner] = await Promise.all([
    systemd.unit(`${role.program}.socket`),
    bus && getNameOwner(bus, busName, ASK),
  ]);
  const running = bus && owner ? await askDaemon(bus, owner) : undefined;
  let loaded: Loaded<Config> | UserError;
  try {
    const flags = typeof running === "object" ? running.flags : readFlags(role, unit.args);
    // The variables of this shell are not the daemon's.
    loaded = load(role, { ...currentLoadContext(flags), variables: new Map() });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    loaded = error;
  }
  const hasSocket = socket.state === "active";
  return { role, busName, isOnBus: !!owner, unit, hasSocket, loaded, running };
}

/** The value that a running daemon gives for a key of its own section. */
export function runningSetting({ running }: Daemon, key: string): EffectiveSetting | undefined {
  return typeof running === "object" ? running.settings.find((it) => it.key === key) : undefined;
}

/** A daemon without the JIT is slower under load, but that is no fault. */
export function checkJit({ running }: Daemon): Finding[] {
  const reason = typeof running === "object" && running.noJitReason;
  return reason ? [ok(`It runs without the JIT, since ${reason}`)] : [];
}

/** Whether it runs, or was meant to. */
export function isWanted({ isOnBus, hasSocket, unit }: Daemon): boolean {
  return isOnBus || hasSocket || unit.enabled || !["inactive", ""].includes(unit.state);
}

export function isConfigured({ role, loaded }: Daemon): boolean {
  if (loaded instanceof UserError) return true;
  const { main, nodes } = loaded.settings;
  const isFromFile = (key: string): boolean => main.get(key)?.origin.startsWith("/") ?? false;
  return nodes.size > 0 || Object.keys(role.keys).some(isFromFile);
}

export function checkConfig({ role, loaded }: Daemon): Finding[] {
  if (loaded instanceof UserError) {
    return loaded.cause instanceof Deno.errors.PermissionDenied
      ? [problem(loaded.message, "Run this as root")]
      : [
        problem(
          loaded.message,
          `Fix this error: it prevents ${role.program} from starting or reloading`,
        ),
      ];
  }
  const { warnings, notices } = loaded.settings;
  const findings = [
    ...warnings.map((text) => warning(text, "Correct or remove that setting")),
    ...notices.map((text) => warning(text, "It still works; rename it when convenient")),
  ];
  return findings.length > 0 ? findings : [ok("The settings are valid")];
}

export async function checkService(node: LocalNode, daemon: Daemon): Promise<Finding[]> {
  const { systemd, systemdAnswers, bus } = node;
  if (!systemdAnswers) return [];
  const { role: { program }, unit, isOnBus, hasSocket } = daemon;
  const run = (words: string): string => `'${systemd.commandLine(`${words} ${program}`)}'`;
  if (unit.state === "") {
    return [warning(`systemd did not report the state of ${program}`, "Run this again")];
  }
  if (isOnBus && unit.state !== "active") return [ok(`${program} runs outside its unit`)];
  if (!unit.installed) {
    const remedy = `Run 'bluechi install', or ${run("unmask")} if it is masked`;
    return [problem(`systemd cannot load ${program}.service`, remedy)];
  }
  if (unit.state === "active") {
    if (bus && !isOnBus) {
      const remedy = `If this persists, see ${run("status")}`;
      return [problem(`${program} is running, but is not on the bus`, remedy)];
    }
    if (unit.enabled || hasSocket) return [ok(`${program} is running`)];
    return [warning(`${program} is running, but will not start at boot`, `Run ${run("enable")}`)];
  }
  if (unit.state === "inactive") {
    if (hasSocket) return [ok(`${program} starts when the first agent connects`)];
    return [problem(`${program} is not running`, `Run ${run("enable --now")}`)];
  }
  const last = await lastError(program, systemd.user);
  const state = unit.state === "failed" ? "has failed" : `is ${unit.state}`;
  const remedy = `See ${run("status")} for the error. Fix it, then run ${run("restart")}`;
  return [problem(`${program} ${state}${last ? `; its last error: ${last.message}` : ""}`, remedy)];
}
