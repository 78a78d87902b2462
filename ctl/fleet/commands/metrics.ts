import { ClosedError } from "../../../shared/dbus/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { Session } from "../context.ts";
import { LegacyError } from "../failure.ts";
import { print, printJson } from "../../terminal/output.ts";
import { untilStopped } from "../../terminal/stopping.ts";

function milliseconds(microseconds: bigint): string {
  return `${(Number(microseconds) / 1000).toFixed(1)}ms`;
}

async function listen({ client, options }: Session): Promise<number> {
  const json = options.has("json");
  await Promise.all([
    client.metrics.on("AgentJobMetrics", (node, unit, method, micros) => {
      if (json) return printJson({ type: "agent-job", node, unit, method, micros });
      const job = printable(`[${node}] Agent systemd ${method} job on ${unit}`);
      print(`${job} net measured time: ${milliseconds(micros)}`);
    }),
    client.metrics.on("StartUnitJobMetrics", (node, job, unit, micros, unitMicros) => {
      if (json) return printJson({ type: "start-job", node, unit, job, micros, unitMicros });
      print([
        printable(`[${node}] Job ${job} to start unit ${unit}:`),
        `\tBlueChi job gross measured time: ${milliseconds(micros)}`,
        `\tUnit net start time (from properties): ${milliseconds(unitMicros)}`,
      ]);
    }),
  ]);
  if (!json) print("Waiting for metrics signals...");
  throw new ClosedError({ cause: await client.bus.closed });
}

export async function metrics(session: Session): Promise<number> {
  const { client, legacy, operands: [verb], options } = session;
  if (verb === "listen") return untilStopped(() => listen(session));
  if (verb !== "enable" && verb !== "disable") {
    const complaint = `Unknown metrics command: ${verb}`;
    if (legacy) throw new LegacyError(complaint);
    throw new UserError(`${complaint}; expected enable, disable or listen`);
  }
  await client.controller[verb === "enable" ? "EnableMetrics" : "DisableMetrics"]();
  if (options.has("json")) printJson({ ok: true });
  else print("Done");
  return 0;
}
