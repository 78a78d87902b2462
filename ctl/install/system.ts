// Tells the running system that an installation came or went.
import { program } from "../../shared/os/program.ts";
import { printable } from "../../shared/text/printable.ts";
import { messageOf } from "../../shared/text/errors.ts";
import type { Tree } from "./tree.ts";

export const SELINUX_SCRIPT = "/usr/libexec/bluechi-selinux";

const UNITS = ["bluechi-agent.service", "bluechi-controller.socket", "bluechi-controller.service"];

/** False in a chroot or a container build, where the next boot does all this. */
export function isBooted(tree: Tree): boolean {
  return tree.live && tree.has("run/systemd/system");
}

export function createGroupsAndDirectories(): void {
  step("systemd-sysusers", "bluechi.conf");
  step("systemd-tmpfiles", "--create", "bluechi.conf");
}

export function changeSelinuxPolicy(change: "load" | "remove"): void {
  // Through sh, because Deno does not let us write a program that we may run.
  step("sh", SELINUX_SCRIPT, change);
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
function step(name: string, ...args: string[]): void {
  const failure = failureOf(name, args);
  if (failure === undefined) return;
  console.error(`bluechi: "${name} ${args.join(" ")}" failed: ${printable(failure)}`);
  Deno.exitCode = 1;
}

function failureOf(name: string, args: string[]): string | undefined {
  try {
    const { success, stderr } = program(name, args).outputSync();
    return success ? undefined : new TextDecoder().decode(stderr).trim();
  } catch (error) {
    return messageOf(error);
  }
}
