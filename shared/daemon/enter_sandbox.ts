import type { CommonConfig, Configured } from "../config/mod.ts";
import { keepFilesReadable } from "../os/named_files.ts";
import { busSockets, confine, type Needs } from "./sandbox.ts";

const CONFIG_DIRECTORIES = /^\/(etc\/(bluechi|hirte)|usr\/share\/bluechi(-agent)?)\//;
/** For `GetMachineId`. */
const MACHINE_ID = "/etc/machine-id";

/**
 * Gives up the permissions that a running daemon does not need. Returns the function that reloads
 * the configuration from then on.
 */
export function enterSandbox<Config extends CommonConfig>(
  configured: Configured<Config>,
  { reads = [], sockets = [], programs, namedFiles = [] }: Needs,
): Configured<Config>["reload"] {
  const standard = configured.paths.filter((path) => CONFIG_DIRECTORIES.test(path));
  const others = [...configured.paths.filter((path) => !standard.includes(path)), ...namedFiles];
  const keepReadable = keepFilesReadable();
  keepReadable(others);
  confine({
    reads: [...reads, ...standard, MACHINE_ID],
    sockets: [...sockets, ...busSockets(configured.user)],
    programs,
  });
  return (apply) =>
    configured.reload(async (config) => {
      keepReadable([...others, ...Object.values(config.tls ?? {})]);
      await apply(config).finally(() => keepReadable(others));
    });
}
