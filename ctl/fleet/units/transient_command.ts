// Runs a command on a node as a transient service, and reads its output back from the journal.
import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { RUN_IDENTIFIER, RUN_PRIORITY, WRAPPER_ARGV } from "../../../shared/api/run_wrapper.ts";
import type { Variant } from "../../../shared/dbus/values.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { openJournal } from "./journal.ts";
import { readUnitState } from "./unit_state.ts";

export interface OutputLine {
  readonly stream: "stdout" | "stderr";
  readonly line: string;
}

export interface RunOptions {
  /** Milliseconds after which the node's systemd stops the command. */
  readonly timeout?: number;
  /** Keeps a command that has not been started from starting. */
  readonly signal: AbortSignal;
  readonly onLine: (line: OutputLine) => void;
}

function properties(argv: readonly string[], timeout: number | undefined): [string, Variant][] {
  const command = [WRAPPER_ARGV[0], [...WRAPPER_ARGV, ...argv], ["no-env-expand"]];
  const runtime = timeout === undefined ? 2n ** 64n - 1n : BigInt(Math.ceil(timeout * 1000));
  return Object.entries({
    Description: { signature: "s", value: `bluechi ctl run: ${argv[0]}` },
    ExecStartEx: { signature: "a(sasas)", value: [command] },
    CollectMode: { signature: "s", value: "inactive-or-failed" },
    RuntimeMaxUSec: { signature: "t", value: runtime },
    IgnoreSIGPIPE: { signature: "b", value: false },
    StandardOutput: { signature: "s", value: "journal" },
    SyslogIdentifier: { signature: "s", value: RUN_IDENTIFIER },
    // Zero would mean the journal's own limit, which drops lines.
    LogRateLimitIntervalUSec: { signature: "t", value: 1000n },
    LogRateLimitBurst: { signature: "u", value: 100_000 },
  });
}

export function newUnitName(): string {
  return `${RUN_IDENTIFIER}-${crypto.randomUUID().slice(0, 8)}.service`;
}

/**
 * Returns the command's exit status, once all its output has been passed on.
 * @throws {NotSupportedError} Before anything runs, if the node cannot send its journal.
 */
export async function runTransient(
  node: NodeClient,
  unit: string,
  argv: readonly string[],
  { timeout, signal, onLine }: RunOptions,
): Promise<number> {
  const read = await openJournal(node, [unit], { follow: true });
  signal.throwIfAborted();
  await node.api.StartTransientUnit(unit, "fail", properties(argv, timeout), []);
  let isGone = false;
  for (let entries = await read(); entries; entries = await read()) {
    for (const { identifier, priority, message } of entries) {
      if (identifier !== RUN_IDENTIFIER) continue;
      const status = priority === RUN_PRIORITY.exit && /^Exit status (\d+)$/.exec(message);
      if (status) return Number(status[1]);
      const stream = priority === RUN_PRIORITY.stderr ? "stderr" : "stdout";
      onLine({ stream, line: message.replace(/\$$/, "") });
    }
    if (entries.length > 0) continue;
    // One more silent read after the unit has gone gives the journal time to catch up.
    if (isGone) break;
    const { active, hasJob } = await readUnitState(node, unit);
    isGone = !hasJob && (active === "inactive" || active === "failed");
  }
  throw new UserError(
    `the command ended without an exit status: see 'bluechi ctl logs ${node.name} ${unit}'`,
  );
}
