import type { Fleet } from "../cluster/mod.ts";
import { startCtlFleet } from "./ctl.ts";

/** A fleet whose agents run on Debian 12, and on the default base. Both get `units`. */
export function startOnBothSystems(units: Record<string, string>): Promise<Fleet> {
  const files = Object.entries(units)
    .map(([name, text]) => [`/etc/systemd/system/${name}`, `${text}\n`]);
  return startCtlFleet(["old", "new"], {
    controller: "ours",
    agent: "ours",
    files: Object.fromEntries(files),
    nodes: { old: { base: "bookworm" } },
  });
}
