// Tells the running system that an installation came or went.
import { printable } from "../../shared/printable.ts";
import { messageOf } from "../../shared/user_error.ts";
import type { Tree } from "./tree.ts";

const UNITS = ["bluechi-agent.service", "bluechi-controller.socket", "bluechi-controller.service"];

/** False in a chroot or a container build, where the next boot does all this. */
export function isBooted(tree: Tree): boolean {
  return tree.live && tree.has("run/systemd/system");
}

export function createGroupsAndDirectories(): void {
  step("systemd-sysusers", "bluechi.conf");
  step("systemd-tmpfiles", "--create", "bluechi.conf");
}

export function reloadUnitsAndBusPolicy(): void {
  step("systemctl", "daemon-reload");
  if (isActive("dbus.service")) step("systemctl", "reload", "dbus.service");
}

export function stopAndDisableDaemons(): void {
  step("systemctl", "disable", "--now", ...UNITS);
}

export function runningDaemons(): string[] {
  return UNITS.filter((unit) => unit.endsWith(".service") && isActive(unit));
}

function isActive(unit: string): boolean {
  return failureOf("systemctl", ["is-active", "--quiet", unit]) === undefined;
}

/** A step that fails is reported and fails the command, but the others are still worth doing. */
function step(program: string, ...args: string[]): void {
  const failure = failureOf(program, args);
  if (failure === undefined) return;
  console.error(`bluechi: "${program} ${args.join(" ")}" failed: ${printable(failure)}`);
  Deno.exitCode = 1;
}

function failureOf(program: string, args: string[]): string | undefined {
  // Deno refuses to start a listed program while a variable such as LD_LIBRARY_PATH is set.
  const options = { args, clearEnv: true, env: { PATH: Deno.env.get("PATH") ?? "" } };
  try {
    const { success, stderr } = new Deno.Command(program, options).outputSync();
    return success ? undefined : new TextDecoder().decode(stderr).trim();
  } catch (error) {
    return messageOf(error);
  }
}
