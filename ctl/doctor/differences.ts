// Compares a running daemon with the program and the files that it would get from a restart.
import { KEYS_NEEDING_RESTART } from "../../shared/config/controller.ts";
import { type EffectiveSetting, effectiveSettings } from "../../shared/config/describe.ts";
import { findKey } from "../../shared/config/keys.ts";
import { Certificate } from "../../shared/link/tls/certificate.ts";
import { exists } from "../../shared/os/exists.ts";
import { UserError } from "../../shared/text/errors.ts";
import { excerpt } from "../../shared/text/excerpt.ts";
import { VERSION } from "../../shared/text/version.ts";
import type { Daemon, LocalNode } from "./daemon.ts";
import { type Finding, ok, problem, someOf, warning } from "./finding.ts";
import type { Running } from "./running.ts";

const MAX_VALUE_LENGTH = 200;

interface Difference {
  readonly node: string;
  readonly key: string;
  readonly running: EffectiveSetting | undefined;
  readonly inFiles: EffectiveSetting | undefined;
}

export function checkVersion({ systemd }: LocalNode, { role, running }: Daemon): Finding[] {
  const { program } = role;
  const restart = `Run '${systemd.commandLine(`restart ${program}`)}'`;
  if (running === "too old") {
    const message = `${program} still runs 0.1.0 or BlueChi 1.2.2, so its settings are unknown`;
    return [warning(message, restart)];
  }
  if (typeof running !== "object") return [];
  const { version, programDirectory } = running;
  // An installation removes the directory of every other build.
  if (!exists(programDirectory)) {
    return [warning(`${program} still runs a build of ${version} that has been replaced`, restart)];
  }
  if (version === VERSION) return [ok(`It runs version ${version}`)];
  const remedy = `To switch to ${VERSION}, run 'bluechi install', then restart ${program}`;
  return [warning(`${program} runs version ${version}, and this program is ${VERSION}`, remedy)];
}

/** A node without a section has the defaults. */
function valueOf(setting: EffectiveSetting | undefined, key: string): string {
  return setting?.value ?? `${findKey(key)?.default ?? ""}`;
}

function differences(running: EffectiveSetting[], inFiles: EffectiveSetting[]): Difference[] {
  const [left, right] = [running, inFiles].map((settings) =>
    new Map(settings.map((it) => [`${it.key} ${it.node}`, it]))
  );
  return [...new Map([...left, ...right])]
    .map(([id, { node, key }]) => ({ node, key, running: left.get(id), inFiles: right.get(id) }))
    .filter(({ key, running, inFiles }) => valueOf(running, key) !== valueOf(inFiles, key))
    // A variable overrules the files on purpose, and the check of the nodes covers `Allowed`.
    .filter(({ key, running }) => !running?.origin.startsWith("$") && key !== "Allowed");
}

function describe({ key, running, inFiles }: Difference): string {
  const [now, next] = [running, inFiles].map((setting) => {
    const value = valueOf(setting, key);
    return value === "" ? "unset" : `'${excerpt(value, MAX_VALUE_LENGTH)}'`;
  });
  const cause = /^[A-Z]/.test(running?.origin ?? "") ? ` since ${running?.origin}` : "";
  return `${key} is ${now} in the running daemon${cause}, and ${next} in its files`;
}

function needsRestart({ role }: Daemon, { key, running, inFiles }: Difference): boolean {
  if (running?.origin === "SwitchController") return true;
  const togglesTls = key === "TLSCertFile" && !(running?.value && inFiles?.value);
  return role.nodeKeys !== undefined && (togglesTls || key in KEYS_NEEDING_RESTART);
}

/** A file that cannot be read is left to the check of the TLS files. */
function changedCertificates({ settings, certificates }: Running, remedy: string): Finding[] {
  return [...Map.groupBy(certificates, ([key]) => key)].flatMap(([key, rows]) => {
    const path = settings.find((it) => it.key === key)?.value ?? "";
    const inUse = rows.flatMap(([, pem]) => Certificate.allIn(pem));
    try {
      const inFile = Certificate.allIn(Deno.readTextFileSync(path));
      if (inFile.length === inUse.length && inFile.every((it, at) => it.equals(inUse[at]))) {
        return [];
      }
    } catch {
      return [];
    }
    const fault = key === "TLSCertFile" ? inUse[0].faultAt(new Date()) : undefined;
    const message = `${path} has changed since the daemon read it`;
    return [
      fault
        ? problem(`${message}. The certificate in use ${fault}`, remedy)
        : warning(message, remedy),
    ];
  });
}

export function checkSettings({ systemd }: LocalNode, daemon: Daemon): Finding[] {
  const { role, running, loaded } = daemon;
  if (typeof running !== "object" || loaded instanceof UserError) return [];
  const found = differences(running.settings, effectiveSettings(role, loaded.settings));
  // A reload is all or nothing, so one change that needs a restart decides for all.
  const verb = found.some((it) => needsRestart(daemon, it)) ? "restart" : "reload";
  const remedy = `Run '${systemd.commandLine(`${verb} ${role.program}`)}'`;
  const findings = [
    ...[...Map.groupBy(found, describe)].map(([text, alike]) => {
      const nodes = someOf(alike.map(({ node }) => node));
      return warning(nodes === "" ? text : `For ${nodes}: ${text}`, remedy);
    }),
    ...changedCertificates(running, remedy),
  ];
  return findings.length > 0 ? findings : [ok("It runs with the settings in its files")];
}
