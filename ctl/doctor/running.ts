// What a daemon says of itself. Its files tell only what it would run with after a restart.
import { createProxy } from "../../shared/api/client/proxy.ts";
import { Daemon as DaemonApi } from "../../shared/api/contract.generated.ts";
import { ROOT_PATH } from "../../shared/api/names.ts";
import type { EffectiveSetting } from "../../shared/config/describe.ts";
import type { Bus } from "../../shared/dbus/bus.ts";
import { ErrorName, hasErrorName } from "../../shared/dbus/errors.ts";

/** How long a running daemon gets for each question. */
export const ASK = { timeout: 3000 };

export interface Running {
  readonly version: string;
  readonly programDirectory: string;
  readonly flags: Map<string, string>;
  readonly noJitReason: string;
  readonly settings: EffectiveSetting[];
  readonly certificates: [key: string, pem: string][];
}

/** `too old` is 0.1.0 or BlueChi 1.2.2. Another check says why there is `no answer`. */
export async function askDaemon(
  bus: Bus,
  name: string,
): Promise<Running | "too old" | "no answer"> {
  const api = createProxy(bus, { destination: name, path: ROOT_PATH }, DaemonApi);
  try {
    const rows = await api.ListSettings(ASK);
    return {
      version: await api.get("Version", ASK),
      programDirectory: await api.get("ProgramDirectory", ASK),
      flags: await api.get("Flags", ASK),
      noJitReason: await api.get("NoJitReason", ASK),
      settings: rows.map(([node, key, value, origin]) => ({ node, key, value, origin })),
      certificates: await api.ListCertificates(ASK),
    };
  } catch (error) {
    const isTooOld = hasErrorName(error, ErrorName.UnknownMethod, ErrorName.UnknownInterface);
    return isTooOld ? "too old" : "no answer";
  }
}
