import { watchNameOwner } from "../../../shared/api/client/name_owner.ts";
import { CONTROLLER_NAME } from "../../../shared/api/names.ts";
import { ClosedError } from "../../../shared/dbus/errors.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { didYouMean } from "../../../shared/text/nearest.ts";
import { printable } from "../../../shared/text/printable.ts";
import { print, printJson } from "../../terminal/output.ts";
import { untilStopped } from "../../terminal/stopping.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";

function milliseconds(microseconds: bigint): string {
  return `${(Number(microseconds) / 1000).toFixed(1)}ms`;
}

async function listen({ client, options, remark }: SubcommandContext): Promise<number> {
  const json = options.has("json");
  await Promise.all([
    watchNameOwner(client.bus, CONTROLLER_NAME, (_owner, previous) => {
      if (previous) remark("The controller has stopped. Once it is back, enable the metrics again");
    }),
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

async function metrics(context: SubcommandContext): Promise<number> {
  const { client, operands: [verb], options } = context;
  if (verb === "listen") return untilStopped(() => listen(context));
  if (verb !== "enable" && verb !== "disable") {
    const advice = didYouMean(verb, ["enable", "disable", "listen"]);
    throw new UserError(
      `Unknown metrics command: ${verb}; expected enable, disable or listen${advice}`,
    );
  }
  await client.controller[verb === "enable" ? "EnableMetrics" : "DisableMetrics"]();
  if (options.has("json")) printJson({ ok: true });
  else print("Done");
  return 0;
}

export const METRICS: FleetSubcommand = {
  name: "metrics",
  group: "Nodes and jobs",
  operands: "<enable|disable|listen>",
  summary: "Turn job timings on or off, or print them",
  examples: ["enable", "listen"],
  usesOwnStack: true,
  run: metrics,
};
