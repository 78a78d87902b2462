// Every command of `bluechi`. All these records are read on each run of a tool, so a record loads
// its heavy code with `await import()`.
import { AGENT } from "../shared/config/agent.ts";
import { optionsOf } from "../shared/config/configure.ts";
import { CONTROLLER } from "../shared/config/controller.ts";
import { VERSION } from "../shared/config/getopt.ts";
import type { Role } from "../shared/config/role.ts";
import { BUS } from "./bus/subcommand.ts";
import type { Subcommand } from "./cli/subcommand.ts";
import { COMPLETION } from "./completion/subcommand.ts";
import { DASHBOARD } from "./dashboard/subcommand.ts";
import { DOCTOR } from "./doctor/subcommand.ts";
import { CTL } from "./fleet/subcommand.ts";
import { IS_ONLINE } from "./is_online/subcommand.ts";
import { PROXY } from "./proxy/subcommand.ts";
import { CERT } from "./setup/cert/subcommand.ts";
import { INSTALL, LICENSES, UNINSTALL } from "./setup/install/subcommands.ts";
import { SETUP_SUBCOMMANDS } from "./setup/subcommands.ts";

function daemonSubcommand(role: Role): Subcommand {
  const { program, summary, example } = role;
  return {
    name: program.replace("bluechi-", ""),
    summary,
    options: optionsOf(role),
    examples: [example],
  };
}

/** The root `main.ts` starts these, and `ctl`, by itself. Here they are only described. */
const SERVICES = [daemonSubcommand(CONTROLLER), daemonSubcommand(AGENT), IS_ONLINE, PROXY]
  .map((subcommand) => ({ ...subcommand, group: "Services and their helpers" }));

export const BLUECHI: Subcommand = {
  name: "bluechi",
  summary: "Control systemd services across a fixed set of Linux nodes.",
  options: [VERSION],
  examples: ["init", "ctl status", "ctl restart 'web*' nginx"],
  subcommands: [
    ...SETUP_SUBCOMMANDS,
    CTL,
    DASHBOARD,
    CERT,
    BUS,
    DOCTOR,
    INSTALL,
    UNINSTALL,
    COMPLETION,
    LICENSES,
    ...SERVICES,
  ],
};
