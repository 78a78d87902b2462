// Tells the running system that an installation came or went.
import { runProgram } from "../../shared/os/program.ts";
import { messageOf } from "../../shared/text/errors.ts";
import { printable } from "../../shared/text/printable.ts";
import type { Tree } from "./tree.ts";

export const SELINUX_SCRIPT = "/usr/libexec/bluechi-selinux";

const UNITS = [
  "bluechi-agent.service",
  "bluechi-controller.socket",
  "bluechi-controller.service",
  "bluechi-dashboard.service",
];

/** The bus starts it on demand. */
const AUTHORITY_UNIT = "bluechi-authority.service";

/** False in a chroot or a container build, where the next boot does all this. */
export function isBooted(tree: Tree): boolean {
  return tree.live && tree.has("run/systemd/system");
}

export async function createGroupsAndDirectories(): Promise<void> {
  await step("systemd-sysusers", "bluechi.conf");
  await step("systemd-tmpfiles", "--create", "bluechi.conf");
}

export async function changeSelinuxPolicy(change: "load" | "remove"): Promise<void> {
  // Through sh, because Deno does not let us write a program that we may run.
  await step("sh", SELINUX_SCRIPT, change);
}

export async function reloadUnitsAndBusPolicy(): Promise<void> {
  await step("systemctl", "daemon-reload");
  if (await isActive("dbus.service")) await step("systemctl", "reload", "dbus.service");
}

export async function stopAndDisableDaemons(tree: Tree): Promise<void> {
  // An earlier release lacks some, and one unknown name would fail the whole command.
  const isInstalled = (unit: string): boolean => tree.has(`usr/lib/systemd/system/${unit}`);
  await step("systemctl", "disable", "--now", ...UNITS.filter(isInstalled));
  if (isInstalled(AUTHORITY_UNIT)) await step("systemctl", "stop", AUTHORITY_UNIT);
}

export async function runningDaemons(): Promise<string[]> {
  const services = UNITS.filter((unit) => unit.endsWith(".service"));
  const active = await Promise.all(services.map(isActive));
  return services.filter((_, index) => active[index]);
}

export function isActive(unit: string): Promise<boolean> {
  return runProgram("systemctl", ["is-active", unit]).then(() => true, () => false);
}

/** A step that fails is reported and fails the command, but the others are still worth doing. */
async function step(name: string, ...args: string[]): Promise<void> {
  await runProgram(name, args).catch((error: unknown) => {
    console.error(`bluechi: "${name} ${args.join(" ")}" failed: ${printable(messageOf(error))}`);
    Deno.exitCode = 1;
  });
}
