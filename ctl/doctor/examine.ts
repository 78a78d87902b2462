import { connectWithOwnStack } from "../../shared/api/client/own_stack.ts";
import { AGENT_NAME, CONTROLLER_NAME } from "../../shared/api/names.ts";
import { AGENT } from "../../shared/config/agent.ts";
import { CONTROLLER } from "../../shared/config/controller.ts";
import type { Bus } from "../../shared/dbus/bus.ts";
import { callDeadline } from "../../shared/dbus/call_deadline.ts";
import { volatileStateWarning } from "../../shared/installation/state_directory.ts";
import { log } from "../../shared/log/mod.ts";
import { causeOf } from "../../shared/text/errors.ts";
import { checkAgent } from "./agent.ts";
import { checkController } from "./controller.ts";
import {
  checkConfig,
  checkJit,
  checkService,
  type Daemon,
  findDaemon,
  isConfigured,
  isWanted,
  type LocalNode,
} from "./daemon.ts";
import { checkSettings, checkVersion } from "./differences.ts";
import { type Check, type Finding, ok, problem, warning } from "./finding.ts";
import { checkPolicy } from "./policy.ts";
import { ASK } from "./running.ts";
import { Systemd } from "./systemd.ts";

const OLDEST_SYSTEMD = 245;

const NOTHING_SET_UP = problem(
  "Neither the controller nor the agent is set up on this node",
  `Run 'bluechi init' or 'bluechi join'. For a manual setup, write ${AGENT.file} or ${CONTROLLER.file}, then enable that daemon`,
);

/** Checks the daemons that this node runs or is meant to run. Changes nothing. */
export async function examine(user: boolean): Promise<Check[]> {
  // Code shared with the daemons logs what the findings say anyway.
  log.silence();
  const systemd = new Systemd(user);
  const [systemdFinding, [bus, busFinding]] = await Promise.all([
    checkSystemd(systemd),
    connectToBus(systemd),
  ]);
  const volatile = user ? undefined : volatileStateWarning();
  try {
    return [
      { name: "systemd", findings: [systemdFinding] },
      { name: "bus", findings: [busFinding] },
      { name: "state", findings: volatile ? [warning(...volatile)] : [] },
      ...await examineDaemons({
        systemd,
        systemdAnswers: systemdFinding.status !== "problem",
        bus,
      }),
    ].filter(({ findings }) => findings.length > 0);
  } finally {
    bus?.close();
  }
}

async function examineDaemons(node: LocalNode): Promise<Check[]> {
  const [controller, agent] = await Promise.all([
    findDaemon(node, CONTROLLER, CONTROLLER_NAME),
    findDaemon(node, AGENT, AGENT_NAME),
  ]);
  const daemons: Daemon[] = [controller, agent];
  if (!daemons.some((daemon) => isWanted(daemon) || isConfigured(daemon))) {
    return [{ name: "set-up", findings: [NOTHING_SET_UP] }];
  }

  const examineOne = async (daemon: Daemon, more: () => Promise<Check[]>): Promise<Check[]> => {
    const { program } = daemon.role;
    const prefixed = ({ name, findings }: Check): Check => {
      return { name: `${program.replace("bluechi-", "")} ${name}`, findings };
    };
    if (!isWanted(daemon) && !isConfigured(daemon)) return [];
    if (!isWanted(daemon) && daemons.some(isWanted)) {
      // Some fleets give every node the same files.
      const remedy = `To enable it, run '${node.systemd.commandLine(`enable --now ${program}`)}'`;
      const finding = warning(`${program} has settings, but is not enabled`, remedy);
      return [prefixed({ name: "service", findings: [finding] })];
    }
    return [
      { name: "config", findings: checkConfig(daemon) },
      { name: "policy", findings: node.systemd.user ? [] : checkPolicy(daemon.busName) },
      { name: "service", findings: await checkService(node, daemon) },
      { name: "jit", findings: checkJit(daemon) },
      ...await more(),
      { name: "version", findings: checkVersion(node, daemon) },
      { name: "settings", findings: checkSettings(node, daemon) },
    ].map(prefixed);
  };
  return (await Promise.all([
    examineOne(controller, () => checkController(node, controller)),
    examineOne(agent, () => checkAgent(node, agent)),
  ])).flat();
}

async function checkSystemd(systemd: Systemd): Promise<Finding> {
  try {
    const version = await systemd.version();
    if (!(parseInt(version.replace(/^v/, "")) < OLDEST_SYSTEMD)) {
      return ok(`systemd ${version} is running`);
    }
    return warning(
      `systemd ${version} is too old for 'logs', 'run', 'cp' and deployments`,
      `Upgrade to systemd ${OLDEST_SYSTEMD} or later`,
    );
  } catch (error) {
    const remedy = systemd.user
      ? "Log in as this user, or run 'loginctl enable-linger'"
      : "Run this on a machine, or in a container, that systemd has booted";
    return problem(`Cannot ask systemd: ${causeOf(error).split("\n")[0]}`, remedy);
  }
}

async function connectToBus(systemd: Systemd): Promise<[Bus | undefined, Finding]> {
  const name = systemd.user ? "user bus" : "system bus";
  try {
    const bus = await callDeadline(connectWithOwnStack(systemd.user ? "user" : "system"), ASK);
    return [bus, ok(`The ${name} answers`)];
  } catch (error) {
    const remedy = systemd.user
      ? "Log in as this user; the user bus needs a package such as dbus-user-session"
      : "Install dbus-broker or dbus, and run 'systemctl restart dbus'";
    return [
      undefined,
      problem(`Cannot connect to the ${name}: ${causeOf((error as Error).cause ?? error)}`, remedy),
    ];
  }
}
