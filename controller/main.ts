import { useRuntimeTimers } from "../shared/async/timers.ts";
import { configureController } from "../shared/config/mod.ts";
import { runDaemon } from "../shared/daemon/lifecycle.ts";
import { Controller } from "./controller.ts";

export async function main(args: string[]): Promise<number> {
  useRuntimeTimers();
  return await runDaemon(configureController(args), (configured) => new Controller(configured));
}
