import { deadline, ignoreTimeout } from "../async/deadline.ts";
import type { CommonConfig, Configured } from "../config/mod.ts";
import { ClosedError } from "../dbus/errors.ts";
import { log } from "../log/mod.ts";
import { isService, startWatchdog } from "../os/service_manager.ts";
import { messageOf } from "../text/errors.ts";
import { enterSandbox } from "./enter_sandbox.ts";
import { NO_JIT_REASON } from "./jit.ts";
import { OutageError } from "./outage_error.ts";
import { beginReloadJob } from "./reload_job.ts";
import { removeEarlierRuntimeFiles } from "./runtime_files.ts";
import type { Needs } from "./sandbox.ts";
import { finishStartJob, outliveStartJob } from "./start_job.ts";
import { trimHeapSoon } from "./trim_heap.ts";

export interface Daemon<Config> {
  /** @throws {Error} If it cannot serve. */
  start(): Promise<void>;
  /** @throws {Error} If the settings cannot be used. The old ones then still hold. */
  reconfigure(config: Config): Promise<void>;
  stop(): Promise<void>;
  /** What it needs of the sandbox, besides its configuration and the bus. */
  readonly needs: Needs;
  /** Resolves when `systemctl start` may return, if that is later than the end of `start`. */
  readonly ready?: Promise<void>;
  /** Rejects if the daemon cannot go on, though a fresh start may. */
  readonly failure?: Promise<never>;
}

const STOP_DEADLINE_MS = 2000;

// The runtime would exit with 1, which the units take for a bad config and do not restart on.
const CRASHED = 70;
/** Likewise for a start that meets a restart of the bus or a re-execution of systemd. */
const TRY_AGAIN = 75;

function crash(error: unknown): never {
  log.drain();
  console.error("Fatal error:", error);
  Deno.exit(CRASHED);
}

async function runReload(reload: () => Promise<void>): Promise<void> {
  const answer = beginReloadJob();
  try {
    await reload();
    log.info("Reloaded the configuration");
    answer();
  } catch (error) {
    log.error(`Keeping the old configuration: ${messageOf(error)}`);
    answer(messageOf(error));
  }
}

/**
 * Runs a daemon until SIGTERM or SIGINT, reloading on SIGHUP. Returns the exit code.
 * @param configured A number is the exit code of a run that ended at its flags or its config.
 */
export async function runDaemon<Config extends CommonConfig>(
  configured: Configured<Config> | number,
  create: (configured: Configured<Config>) => Daemon<Config>,
): Promise<number> {
  const code = typeof configured === "number"
    ? configured
    : await serve(configured, create(configured));
  if (code !== 0) await outliveStartJob();
  return code;
}

async function serve<Config extends CommonConfig>(
  configured: Configured<Config>,
  daemon: Daemon<Config>,
): Promise<number> {
  globalThis.onerror = (event) => crash((event as ErrorEvent).error);
  globalThis.onunhandledrejection = (event) => crash(event.reason);
  const stopRequest = new Promise<void>((resolve) => {
    Deno.addSignalListener("SIGTERM", resolve);
    Deno.addSignalListener("SIGINT", resolve);
  });
  if (NO_JIT_REASON) log.info(`Running without the JIT, since ${NO_JIT_REASON}`);
  const started = daemon.start().then(() => {
    removeEarlierRuntimeFiles();
    const reload = enterSandbox(configured, daemon.needs);
    startWatchdog();
    trimHeapSoon();
    Promise.resolve(daemon.ready).then(finishStartJob);
    return () => reload((config) => daemon.reconfigure(config));
  });
  let reloads: Promise<unknown> = started;
  Deno.addSignalListener("SIGHUP", () => {
    reloads = reloads.then(() => started).then(runReload, () => {});
  });
  daemon.failure?.catch((error) => crash(messageOf(error)));
  try {
    await Promise.race([stopRequest, started.then(() => stopRequest)]);
    await deadline(daemon.stop(), { timeout: STOP_DEADLINE_MS }).catch(ignoreTimeout);
    return 0;
  } catch (error) {
    log.error(messageOf(error));
    const mayPass = error instanceof OutageError || error instanceof ClosedError;
    return mayPass && isService ? TRY_AGAIN : 1;
  } finally {
    await log.flush();
  }
}
