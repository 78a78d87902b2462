import { useRuntimeTimers } from "../shared/async/timers.ts";
import { configureAgent } from "../shared/config/mod.ts";
import { runDaemon } from "../shared/daemon/lifecycle.ts";
import { Agent } from "./agent.ts";

export async function main(args: string[]): Promise<number> {
  useRuntimeTimers();
  return await runDaemon(configureAgent(args), (configured) => new Agent(configured));
}
