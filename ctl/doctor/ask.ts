import { Client } from "../../shared/api/client/client.ts";
import { VIEWERS_GROUP } from "../../shared/api/names.ts";
import { ErrorName, hasErrorName } from "../../shared/dbus/errors.ts";
import { messageOf } from "../../shared/text/errors.ts";
import type { Daemon, LocalNode } from "./daemon.ts";
import { type Finding, problem, warning } from "./finding.ts";

/** Runs a check that questions a daemon, if it is there. Getting no answer is a finding too. */
export async function ask(
  { bus, systemd }: LocalNode,
  { isOnBus, running, role: { program } }: Daemon,
  check: (client: Client) => Promise<Finding[]>,
): Promise<Finding[]> {
  if (!bus || !isOnBus) return [];
  try {
    const findings = await check(new Client(bus));
    if (running !== "no answer") return findings;
    const message = `${program} was slow to answer, so its version and settings are unknown`;
    return [...findings, warning(message, "Run this again")];
  } catch (error) {
    if (hasErrorName(error, ErrorName.AccessDenied) && Deno.uid() !== 0) {
      const remedy = `Run this as root, or join the group ${VIEWERS_GROUP}`;
      return [warning(`This user may not ask ${program} for its state`, remedy)];
    }
    const remedy = `Run '${systemd.commandLine(`restart ${program}`)}'`;
    return [problem(`${program} does not answer: ${messageOf(error)}`, remedy)];
  }
}
