import { HELPER_PROGRAM } from "../../../shared/helper/invocation.ts";
import { POST_INSTALL } from "../../../shared/installation/layout.ts";
import { runShell } from "../run_shell.ts";
import { StepFailure } from "../step_failure.ts";
import type { DeploymentRecord } from "./record.ts";

/** Runs the steps of the release that is in place by then. 0.2.0 has no script for its own. */
const RELOAD_INSTALLATION = `[ ! -e /${POST_INSTALL} ] || exec sh /${POST_INSTALL}
set -e
sh /usr/libexec/bluechi-selinux load
systemd-sysusers bluechi.conf
systemd-tmpfiles --create bluechi.conf
systemctl daemon-reload
if systemctl --quiet is-active dbus.service; then systemctl reload dbus.service; fi`;

/** Makes the system take note of a deployment's files, or of their undoing. @throws {StepFailure} */
export async function reloadSystem(
  { kind, changes }: Pick<DeploymentRecord, "kind" | "changes">,
  signal?: AbortSignal,
): Promise<void> {
  const isOfBluechi = kind === "upgrade" ||
    (kind === "rollback" && changes.some(({ path }) => path === HELPER_PROGRAM));
  const script = isOfBluechi ? RELOAD_INSTALLATION : "exec systemctl daemon-reload";
  const { code, lines } = await runShell(script, [], signal);
  if (code !== 0) throw new StepFailure("the system cannot reload", lines);
}
