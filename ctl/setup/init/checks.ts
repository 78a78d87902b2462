// What keeps `bluechi init` from changing anything.
import { Client } from "../../../shared/api/client/client.ts";
import { connectWithOwnStack } from "../../../shared/api/client/own_stack.ts";
import { requireKey } from "../../../shared/authority/controller_files.ts";
import { findDamage } from "../../../shared/authority/damage.ts";
import { isClockSet, reachableAt } from "../../../shared/authority/state.ts";
import { hasKey, readState } from "../../../shared/authority/state_file.ts";
import { CONTROLLER } from "../../../shared/config/controller.ts";
import type { ControllerConfig } from "../../../shared/config/mod.ts";
import { isDaemonRunning } from "../../../shared/installation/daemons.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { Options } from "../../cli/options.ts";

/** @throws {UserError} If this machine's settings leave no way that keeps all working. */
export function checkMachine(config: ControllerConfig, options: Options): void {
  if (!isClockSet()) {
    throw new UserError("This machine's clock is far behind: set it first");
  }
  reachableAt(options.list("address"));
  const damage = findDamage();
  const isRebuilt = options.has("rebuild") && !damage.state?.includes("later release");
  const cause = damage.ca ?? (isRebuilt ? undefined : damage.state);
  if (cause !== undefined) throw new UserError(`${cause}. Nothing was changed`);
  if (options.has("rebuild") && damage.state === undefined) {
    throw new UserError("The authority's state is not damaged: leave out --rebuild");
  }
  if (options.has("rebuild") || readState()) requireKey();
  if (!config.useTcp) {
    throw new UserError("UseTCP is off, but nodes join over TCP: set UseTCP=true first");
  }
  if (config.tls && !hasKey() && !options.has("ca")) {
    throw new UserError(
      "This controller has TLS from another CA. A new CA would lock out its nodes. Nothing was changed. " +
        "If 'bluechi cert init' made that CA, take it over with --ca DIR",
    );
  }
}

/**
 * @returns The nodes that are online.
 * @throws {UserError} If the controller has nodes or a port that its files do not show.
 */
export async function checkRunning(
  { nodes, controllerPort, tls }: ControllerConfig,
): Promise<string[]> {
  if (!await isDaemonRunning(CONTROLLER)) return [];
  await using client = new Client(await connectWithOwnStack("system"));
  const running = await client.listNodes();
  // An older controller cannot list them.
  const listeners = await client.fleet.ListListeners().catch(() => []);
  const isOdd = listeners.some(([, port]) => ![0, controllerPort].includes(port)) ||
    (running.length > 0 && nodes.length === 0);
  if (isOdd && !tls) {
    throw new UserError(
      "The controller's unit sets a port or nodes that the config files lack. Turning on TLS would cut those nodes off: move the settings to /etc/bluechi first",
    );
  }
  return running.filter(({ status }) => status === "online").map(({ name }) => name);
}
