// Tells the running system that an installation came or went.
import { DAEMON_SERVICES } from "../../../shared/installation/daemons.ts";
import { POST_INSTALL } from "../../../shared/installation/layout.ts";
import type { Tree } from "../../../shared/installation/tree.ts";
import { runProgram } from "../../../shared/os/program.ts";
import { isActive, systemctl } from "../../../shared/systemd/systemctl.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";

const SELINUX_SCRIPT = "usr/libexec/bluechi-selinux";

/** The bus starts them on demand. */
const ON_DEMAND = ["bluechi-authority.service", "bluechi-catch-up.service"];

/** False in a chroot or a container build. */
export function isBooted(tree: Tree): boolean {
  return tree.live && tree.has("run/systemd/system");
}

/** A step that fails is reported and fails the subcommand, but the others are still worth doing. */
async function step(work: Promise<unknown>): Promise<void> {
  await work.catch((error: unknown) => {
    for (const line of messageOf(error).split("\n")) console.error(printable(line));
    Deno.exitCode = 1;
  });
}

/** Through sh, because Deno does not let us write a program that we may run. */
function runScript(path: string, ...args: string[]): Promise<void> {
  return step(runProgram("sh", [`/${path}`, ...args]));
}

export async function afterInstalling(tree: Tree): Promise<void> {
  if (tree.live) await runScript(POST_INSTALL);
}

export async function beforeUninstalling(tree: Tree): Promise<void> {
  // An earlier release lacks some, and one unknown name would fail the whole call.
  const isInstalled = (unit: string): boolean => tree.has(`usr/lib/systemd/system/${unit}`);
  if (isBooted(tree)) {
    const units = ["bluechi-controller.socket", ...DAEMON_SERVICES].filter(isInstalled);
    await step(systemctl(["disable", "--now", ...units]));
    for (const unit of ON_DEMAND.filter(isInstalled)) await step(systemctl(["stop", unit]));
  }
  if (tree.live && tree.has(SELINUX_SCRIPT)) await runScript(SELINUX_SCRIPT, "remove");
}

export async function afterUninstalling(tree: Tree): Promise<void> {
  if (!isBooted(tree)) return;
  await step(systemctl(["daemon-reload"]));
  if (await isActive("dbus.service")) await step(systemctl(["reload", "dbus.service"]));
}
