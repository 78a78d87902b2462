import { Client } from "../../shared/api/client/client.ts";
import { connectWithOwnStack } from "../../shared/api/client/own_stack.ts";
import { poll } from "../../shared/async/poll.ts";
import { AGENT } from "../../shared/config/agent.ts";
import { controlDaemon, isDaemonRunning } from "../../shared/installation/daemons.ts";
import { lastError } from "../../shared/systemd/journalctl.ts";
import { UserError } from "../../shared/text/errors.ts";

const ONLINE_WAIT = { interval: 50, timeout: 30_000 };

/** False also if no agent runs. */
export async function isAgentOnline(): Promise<boolean> {
  await using client = new Client(await connectWithOwnStack("system"));
  return await client.agent.get("Status").catch(() => "") === "online";
}

/** Starts the agent, now and at each boot. @throws {UserError} Unless it comes online. */
export async function startAgent(restart: boolean): Promise<void> {
  await controlDaemon("enable", AGENT);
  await controlDaemon(restart ? "restart" : "start", AGENT);
  const outcome = await poll(
    async () => await isAgentOnline() ? "online" : !await isDaemonRunning(AGENT) && "stopped",
    ONLINE_WAIT,
  );
  if (outcome === "online") return;
  const cause = (await lastError(AGENT.program))?.message ?? "it logged no error";
  throw new UserError(
    `The agent is not online (${cause}): see 'bluechi doctor', and run this again`,
  );
}
