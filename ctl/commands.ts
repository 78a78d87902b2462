// Every command of `bluechi`. All these records are read on each run of a tool, so a record loads
// its heavy code with `await import()`.
import { AGENT } from "../shared/config/agent.ts";
import { optionsOf } from "../shared/config/configure.ts";
import { CONTROLLER } from "../shared/config/controller.ts";
import { VERSION } from "../shared/config/getopt.ts";
import type { Role } from "../shared/config/role.ts";
import { BUS } from "./bus/command.ts";
import type { Command } from "./cli/command.ts";
import { COMPLETION } from "./completion/command.ts";
import { DASHBOARD } from "./dashboard/command.ts";
import { DOCTOR } from "./doctor/command.ts";
import { CTL } from "./fleet/command.ts";
import { IS_ONLINE } from "./is_online/command.ts";
import { PROXY } from "./proxy/command.ts";
import { CERT } from "./setup/cert/command.ts";
import { ENROLMENT_COMMANDS } from "./setup/commands.ts";
import { INSTALL, LICENSES, UNINSTALL } from "./setup/install/commands.ts";

function daemonCommand(role: Role): Command {
  const { program, summary, example } = role;
  return {
    name: program.replace("bluechi-", ""),
    summary,
    options: optionsOf(role),
    examples: [example],
  };
}

/** The root `main.ts` starts these, and `ctl`, by itself. Here they are only described. */
const SERVICES = [daemonCommand(CONTROLLER), daemonCommand(AGENT), IS_ONLINE, PROXY]
  .map((command) => ({ ...command, group: "Services and their helpers" }));

export const BLUECHI: Command = {
  name: "bluechi",
  summary: "Control systemd services across a fixed set of Linux nodes.",
  options: [VERSION],
  examples: ["init", "ctl status", "ctl restart 'web*' nginx"],
  commands: [
    ...ENROLMENT_COMMANDS,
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
