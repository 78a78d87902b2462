import { getProperty } from "../../shared/api/client/proxy.ts";
import { Daemon as DaemonApi } from "../../shared/api/contract.generated.ts";
import { ROOT_PATH } from "../../shared/api/names.ts";
import { ASK, type Daemon, type LocalNode } from "./daemon.ts";
import { type Finding, ok } from "./finding.ts";

/** Says so if a running daemon has no JIT. That is slower under load, but no fault. */
export async function checkJit(
  { bus }: LocalNode,
  { busName, isOnBus }: Daemon,
): Promise<Finding[]> {
  if (!bus || !isOnBus) return [];
  const target = { destination: busName, path: ROOT_PATH };
  // An older daemon has no such property, and other checks report one that does not answer.
  const reason = await getProperty(bus, target, DaemonApi.properties.NoJitReason, ASK)
    .catch(() => "");
  return reason ? [ok(`It runs without the JIT, since ${reason}`)] : [];
}
