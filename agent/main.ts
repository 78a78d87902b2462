import { configureAgent } from "../shared/config/mod.ts";
import { runDaemon } from "../shared/daemon/lifecycle.ts";
import { useLightTimers } from "../shared/daemon/light_timers.ts";
import { Agent } from "./agent.ts";

export async function main(args: string[]): Promise<number> {
  useLightTimers();
  const configured = configureAgent(args);
  if (typeof configured === "number") return configured;
  return await runDaemon(configured, new Agent(configured.config, configured.user));
}
