import { SystemdManager } from "../../../shared/api/systemd.generated.ts";
import { deadline } from "../../../shared/async/deadline.ts";
import { decodeBody } from "../../../shared/dbus/codec/body.ts";
import { dial } from "../../../shared/dbus/connection/dial.ts";
import { isSignal } from "../../../shared/dbus/signals.ts";
import type { Variant } from "../../../shared/dbus/values.ts";
import { MANAGER, PRIVATE_SOCKET } from "../../systemd/systemd.ts";

const TIMEOUT_MS = 10_000;

/**
 * Moves this process into a scope of its own. What it starts then outlasts the command's unit, as
 * tmux or a task in the background outlasts an SSH login. systemd still knows it as that unit's
 * main process. @throws {Error}
 */
export async function enterOwnScope(description: string): Promise<void> {
  const scope = `bluechi-login-${crypto.randomUUID().slice(0, 8)}.scope`;
  const properties = Object.entries<Variant>({
    Description: { signature: "s", value: description },
    PIDs: { signature: "au", value: [Deno.pid] },
    CollectMode: { signature: "s", value: "inactive-or-failed" },
    // An interactive shell ignores SIGTERM, and would hold up a shutdown.
    SendSIGHUP: { signature: "b", value: true },
  });
  const { JobRemoved } = SystemdManager.signals;
  const job = Promise.withResolvers<string>();
  const systemd = await dial(PRIVATE_SOCKET, { viaBus: false });
  systemd.onSignal = (message) => {
    if (!isSignal(message, JobRemoved)) return;
    const [, , unit, result] = decodeBody(message, JobRemoved.args);
    if (unit === scope) job.resolve(result);
  };
  try {
    await systemd.call(MANAGER, SystemdManager.methods.StartTransientUnit, [
      scope,
      "fail",
      properties,
      [],
    ]);
    const result = await deadline(job.promise, { timeout: TIMEOUT_MS });
    if (result !== "done") throw new Error(`the job of ${scope} has the result '${result}'`);
  } finally {
    systemd.close();
  }
}
