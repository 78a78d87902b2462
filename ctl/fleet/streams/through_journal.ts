// Runs a command where a daemon on the way is 0.1.0 and has no streams: its output is read back from
// the journal.
import type { CommandExit } from "../../../shared/api/client/commands/remote_command.ts";
import type { OutputStream } from "../../../shared/api/client/commands/run.ts";
import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { RUN_IDENTIFIER, RUN_PRIORITY } from "../../../shared/api/commands.ts";
import { WRAPPER_ARGV } from "../../../shared/api/run_wrapper.ts";
import type { Variant } from "../../../shared/dbus/values.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { readUnitState } from "../../units/unit_state.ts";
import { openJournal } from "../units/journal.ts";

interface RunOptions {
  readonly unit: string;
  /** Milliseconds after which the node's systemd stops the command. */
  readonly timeout?: number;
  /** Keeps a command that has not been started from starting. */
  readonly signal: AbortSignal;
  readonly onLine: (stream: OutputStream, line: string) => void;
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

/**
 * Returns the command's exit status, once all its output has been passed on.
 * @throws {NotSupportedError} Before anything runs, if the node cannot send its journal.
 */
export async function runThroughJournal(
  node: NodeClient,
  argv: readonly string[],
  { unit, timeout, signal, onLine }: RunOptions,
): Promise<CommandExit> {
  const deadline = performance.now() + (timeout ?? Infinity);
  const read = await openJournal(node, [unit], { follow: true });
  signal.throwIfAborted();
  await node.api.StartTransientUnit(unit, "fail", properties(argv, timeout), []);
  let isGone = false;
  for (let entries = await read(); entries; entries = await read()) {
    for (const { identifier, priority, message } of entries) {
      if (identifier !== RUN_IDENTIFIER) continue;
      const status = priority === RUN_PRIORITY.exit && /^Exit status (\d+)$/.exec(message);
      if (status) {
        const exitCode = Number(status[1]);
        const isLate = exitCode > 128 && performance.now() >= deadline;
        return { exitCode, result: isLate ? "timeout" : exitCode === 0 ? "success" : "exit-code" };
      }
      const stream = priority === RUN_PRIORITY.stderr ? "stderr" : "stdout";
      onLine(stream, message.replace(/\$$/, ""));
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
