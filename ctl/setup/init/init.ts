// `bluechi init`. Each step looks at what is there, so it can be repeated, also after being cut off.
import { needsControllerIdentity, openIssuer } from "../../../shared/authority/controller_files.ts";
import {
  NODES_DROP_IN,
  nodesConfig,
  writeNodesConfig,
} from "../../../shared/authority/nodes_config.ts";
import { lostAddresses } from "../../../shared/authority/own_addresses.ts";
import { newState, routesTo, type State } from "../../../shared/authority/state.ts";
import {
  AUTHORITY_DIRECTORY,
  hasKey,
  lockState,
  readState,
  saveState,
  STATE_FILE,
} from "../../../shared/authority/state_file.ts";
import { AGENT } from "../../../shared/config/agent.ts";
import { CONTROLLER } from "../../../shared/config/controller.ts";
import { loadConfig, section } from "../../../shared/config/files.ts";
import type { ControllerConfig } from "../../../shared/config/mod.ts";
import { isNodeName } from "../../../shared/enrolment/names.ts";
import { formatRoute } from "../../../shared/enrolment/routes.ts";
import {
  installIdentity,
  standardFiles,
  tlsSettings,
} from "../../../shared/enrolment/tls_files.ts";
import { ensureDirectory, readIfPresent, replaceFile } from "../../../shared/files/replace.ts";
import {
  controlDaemon,
  isDaemonRunning,
  startController,
} from "../../../shared/installation/daemons.ts";
import { exists } from "../../../shared/os/exists.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import { parseDuration } from "../../../shared/text/time.ts";
import type { Options } from "../../cli/options.ts";
import type { Arguments } from "../../cli/subcommand.ts";
import { print, printToStderr } from "../../terminal/output.ts";
import { outlastLastCertificate, reportWhoKnows } from "../await_renewals.ts";
import {
  install,
  isInstalled,
  requireRoot,
  requireSystemd,
  warnOfVolatileState,
} from "../machine.ts";
import { updateAddresses } from "./addresses.ts";
import { planCa, YEAR_MS } from "./ca.ts";
import { checkMachine, checkRunning } from "./checks.ts";
import { planLocalAgent, type Step } from "./local_agent.ts";
import { REBUILD_LOSSES, rebuildState } from "./rebuild.ts";

const TLS_DROP_IN = `${CONTROLLER.file}.d/90-tls.conf`;
/** Beside a port that stays plain. Fedora's SELinux policy has given 843 to another program. */
const SECOND_PORT = 844;

function updateLifetime(state: State, options: Options): void {
  if (!options.has("lifetime")) return;
  const lifetime = Math.ceil(parseDuration(options.value("lifetime")));
  if (lifetime !== state.lifetime) Object.assign(state, { lifetime, changed: Date.now() });
}

/** A damaged file is kept beside the new one. */
function planRebuild(): Step {
  return [`rebuild ${STATE_FILE} from the controller's config. ${REBUILD_LOSSES}`, () => {
    if (exists(STATE_FILE)) Deno.renameSync(STATE_FILE, `${STATE_FILE}.damaged`);
  }];
}

function printAddresses(state: State, port: number): void {
  const lost = lostAddresses(state);
  const routes = routesTo(state, port).filter(({ host }) => !lost.includes(host));
  const usual = routes.every((it) => it.port === routes[0].port) ? routes[0]?.port ?? port : port;
  print(
    printable(
      `Nodes reach this controller at ${
        routes.map((it) => formatRoute(it, usual)).join(", ")
      }, port ${usual}.`,
    ),
  );
  if (lost.length === 0) return;
  print(
    printable(
      `This machine no longer has ${
        lost.join(", ")
      }. Once no node needs that, run 'bluechi init --forget ${lost}'.`,
    ),
  );
}

function planTls(config: ControllerConfig, tlsPort: number | undefined): Step[] {
  if (config.tls) return [];
  const where = tlsPort === undefined
    ? `on port ${config.controllerPort}`
    : `on port ${tlsPort}, and keep port ${config.controllerPort} plain for the present nodes`;
  const settings = {
    ...tlsSettings(standardFiles("controller")),
    ...tlsPort && { TLSPort: tlsPort },
  };
  return [[
    `serve TLS ${where}, in ${TLS_DROP_IN}`,
    () => replaceFile(TLS_DROP_IN, section(CONTROLLER.program, settings), 0o644),
  ]];
}

/** A controller that has served plain text does so again, if it cannot start with TLS. */
async function startOrRevert(wasPlain: boolean): Promise<void> {
  try {
    await startController();
  } catch (error) {
    if (!wasPlain) throw error;
    for (const path of [NODES_DROP_IN, TLS_DROP_IN]) Deno.removeSync(path);
    await startController();
    throw new UserError(`${(error as Error).message}. The controller was restarted without TLS`);
  }
}

async function planStart(config: ControllerConfig, hasChanges: boolean): Promise<Step[]> {
  const isUp = await isDaemonRunning(CONTROLLER);
  // InaccessiblePaths=, which hides the CA's directory, takes effect only on a restart.
  if (!isUp || !config.tls || !hasKey() || !isInstalled()) {
    const wasPlain = isUp && !config.tls;
    return [[`${isUp ? "restart" : "enable and start"} the controller`, async () => {
      await startOrRevert(wasPlain);
      await controlDaemon("try-restart", AGENT);
    }]];
  }
  // An earlier run may have been cut off before its restart, which a reload then asks for.
  const reload = (): Promise<void> => controlDaemon("reload", CONTROLLER).catch(startController);
  return [[hasChanges ? "reload the controller" : "", reload]];
}

/** @returns The state, and whether the nodes are to learn of other addresses. */
export async function setUpController(options: Options): Promise<[State, boolean]> {
  requireSystemd();
  warnOfVolatileState();
  const isDryRun = options.has("dry-run");
  const { config } = loadConfig(CONTROLLER);
  checkMachine(config, options);
  const online = await checkRunning(config);
  for (const { name } of config.nodes.filter(({ name }) => !isNodeName(name))) {
    printToStderr(
      printable(
        `bluechi: The name '${name}' cannot be invited, renewed or evicted: rename that node`,
      ),
    );
  }
  const caSteps = await planCa(config, options.get("ca"));
  if (!isDryRun) ensureDirectory(AUTHORITY_DIRECTORY, 0o700);
  using _ = isDryRun ? undefined : await lockState();

  const state = options.has("rebuild") ? rebuildState() : readState() ?? newState(YEAR_MS);
  await outlastLastCertificate(state);
  const moves = updateAddresses(state, config, options);
  updateLifetime(state, options);
  const files = config.tls ?? standardFiles("controller");
  const keepsPlain = !config.tls && config.nodes.length > 0;
  const secondPort = config.controllerPort === SECOND_PORT ? SECOND_PORT + 1 : SECOND_PORT;
  const tlsPort = keepsPlain ? secondPort : config.tlsPort;
  const agent = await planLocalAgent(
    state,
    config,
    tlsPort ?? config.controllerPort,
    options.get("name"),
    online,
  );

  const changes: Step[] = [
    ...isInstalled() ? [] : [["install bluechi", install] as Step],
    ...caSteps,
    ...options.has("rebuild") ? [planRebuild()] : [],
    ...moves.map((text): Step => [text, () => {}]),
    ["", () => saveState(state)],
    ...needsControllerIdentity(state, files)
      ? [[`issue the controller's certificate, in ${files.certFile}`, async () => {
        installIdentity(files, await (await openIssuer(state)).newControllerIdentity());
      }] as Step]
      : [],
    ...planTls(config, tlsPort),
    ...agent.prepare,
    ...readIfPresent(NODES_DROP_IN) === nodesConfig(state, true)
      ? []
      : [[`let nodes join and renew, in ${NODES_DROP_IN}`, () => writeNodesConfig(state)] as Step],
  ];
  const steps = [
    ...changes,
    ...await planStart(config, changes.some(([text]) => text)),
    ...agent.start,
  ];
  for (const [text, work] of steps) {
    if (text !== "") {
      print(printable(isDryRun ? `Would ${text}` : text[0].toUpperCase() + text.slice(1)));
    }
    if (!isDryRun) await work();
  }
  if (steps.every(([text]) => text === "")) print("Nothing to change");
  print("");
  printAddresses(state, tlsPort ?? config.controllerPort);
  return [state, moves.length > 0];
}

export async function init({ options }: Arguments): Promise<void> {
  requireRoot("init");
  const [state, hasMoved] = await setUpController(options);
  if (options.has("dry-run")) return;
  if (hasMoved) await reportWhoKnows(state, "0.3.0");
  print(`Back up /etc/bluechi and ${AUTHORITY_DIRECTORY}.\nNext: bluechi invite NODE...`);
}
