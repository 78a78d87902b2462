// What this node tells about itself.
import { SystemdManager, SystemdUnit } from "../../shared/api/systemd.generated.ts";
import { Properties } from "../../shared/dbus/standard.ts";
import { VERSION } from "../../shared/text/version.ts";
import { MANAGER, type Systemd, unitObject } from "./systemd.ts";

/** The system's name for people, from the text of an os-release file. */
export function osName(text: string): string | undefined {
  const value = [...text.matchAll(/^PRETTY_NAME=(.*)$/gm)].at(-1)?.[1].trim();
  const [, quote, quoted] = /^(["'])(.*)\1$/.exec(value ?? "") ?? [];
  return quote === "'" ? quoted : (quoted ?? value)?.replace(/\\(.)/g, "$1");
}

function readOsName(): string | undefined {
  for (const path of ["/etc/os-release", "/usr/lib/os-release"]) {
    try {
      return osName(Deno.readTextFileSync(path));
    } catch {
      // A node without either file is merely of an unknown kind.
    }
  }
}

// Taken while the module loads, since a sandboxed daemon can no longer ask.
const OS_NAME = readOsName();

/** @throws {DBusError} If systemd does not answer. */
export async function readFacts(systemd: Systemd): Promise<Map<string, string>> {
  const get = (name: string): Promise<string> =>
    systemd.ask(
      MANAGER,
      Properties.methods.Get,
      [SystemdManager.name, name],
      ([{ value }]) => String(value),
    );
  const [systemdVersion, architecture, systemState, kernelStart, systemdStart] = await Promise.all(
    ["Version", "Architecture", "SystemState", "KernelTimestamp", "UserspaceTimestamp"].map(get),
  );
  return new Map(Object.entries({
    version: VERSION,
    systemdVersion,
    ...OS_NAME && { os: OS_NAME },
    architecture,
    // A container has no kernel of its own.
    bootTime: kernelStart === "0" ? systemdStart : kernelStart,
    systemState,
  }));
}

/**
 * A random id of this boot. Unlike the kernel's, it is new in a container too. Empty if systemd does
 * not tell it.
 */
export function readBootId(systemd: Systemd): Promise<string> {
  return systemd.ask(
    unitObject("init.scope"),
    Properties.methods.Get,
    [SystemdUnit.name, "InvocationID"],
    ([{ value }]) => (value as Uint8Array).toHex(),
  ).catch(() => "");
}
