import { configureController } from "../shared/config/mod.ts";
import { runDaemon } from "../shared/daemon/lifecycle.ts";
import { useLightTimers } from "../shared/daemon/light_timers.ts";
import { Controller } from "./controller.ts";

export async function main(args: string[]): Promise<number> {
  useLightTimers();
  const configured = configureController(args);
  if (typeof configured === "number") return configured;
  return await runDaemon(configured, new Controller(configured.config, configured.user));
}
