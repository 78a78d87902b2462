// `bluechi init`. Each step looks at what is there, so it can be repeated, also after being cut off.
import { AGENT } from "../../../shared/config/agent.ts";
import { CONTROLLER } from "../../../shared/config/controller.ts";
import type { ControllerConfig } from "../../../shared/config/mod.ts";
import { Certificate } from "../../../shared/link/tls/certificate.ts";
import { loadCredentials } from "../../../shared/link/tls/credentials.ts";
import { runProgram } from "../../../shared/os/program.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import { parseDuration } from "../../../shared/text/time.ts";
import { Authority, CA_CERTIFICATE, CA_KEY, createAuthority } from "../../cert/authority.ts";
import type { Arguments } from "../../cli/command.ts";
import type { Options } from "../../cli/options.ts";
import { ensureDirectory, readIfPresent, replaceFile } from "../../files/replace.ts";
import { print } from "../../terminal/output.ts";
import {
  install,
  isInstalled,
  isRunning,
  loadConfig,
  requireRoot,
  requireSystemd,
  section,
  startController,
  systemctl,
} from "../machine.ts";
import { checkHost } from "../names.ts";
import { installIdentity, standardFiles, tlsSettings } from "../tls_files.ts";
import { planLocalAgent, type Step } from "./local_agent.ts";
import { ownAddresses } from "./own_addresses.ts";
import { NODES_DROP_IN, nodesConfig, writeNodesConfig } from "./publish.ts";
import {
  AUTHORITY_DIRECTORY,
  hasKey,
  lockState,
  newState,
  readState,
  saveState,
  type State,
} from "./state.ts";
import { needsControllerIdentity, openIssuer, requireKey } from "./upkeep.ts";

const TLS_DROP_IN = `${CONTROLLER.file}.d/90-tls.conf`;
/** Beside a port that stays plain. Fedora's SELinux policy has given 843 to another program. */
const SECOND_PORT = 844;
const YEAR_MS = 365 * 24 * 60 * 60 * 1000;
/** A CA cannot be replaced without the nodes' help, so it is made to outlast them. */
const CA_YEARS = 100;
/** A clock that is before this has never been set. */
const EARLIEST_TIME = Date.UTC(2025, 0);

/** @throws {UserError} If this machine's settings leave no way that keeps all working. */
function checkMachine(config: ControllerConfig, options: Options): void {
  if (Date.now() < EARLIEST_TIME) {
    throw new UserError("This machine's clock is far behind: set it first");
  }
  if (readState()) requireKey();
  if (!config.useTcp) {
    throw new UserError("UseTCP is off, and nodes join over TCP: turn it on first");
  }
  if (config.tls && !hasKey() && !options.has("ca")) {
    throw new UserError(
      "This controller has TLS from another CA, and a new one would shut out its nodes. Nothing was changed. " +
        "To have a CA from 'bluechi cert init' invite and renew, use --ca DIR",
    );
  }
}

async function planCa(config: ControllerConfig, directory: string | undefined): Promise<Step[]> {
  const given = directory === undefined ? undefined : await Authority.open(directory);
  if (given && config.tls) {
    const [certificate] = loadCredentials(config.tls, "controller").chain;
    if (!certificate.wasSignedBy(Certificate.allIn(given.pem)[0])) {
      throw new UserError(
        `The controller's certificate is not from the CA in ${directory}: name that one`,
      );
    }
  }
  if (hasKey()) return [];
  return [[
    `${given ? `take over the CA from ${directory}` : "make a CA"}, in ${AUTHORITY_DIRECTORY}`,
    async () => {
      const validity = {
        notBefore: new Date(0),
        notAfter: new Date(Date.now() + CA_YEARS * YEAR_MS),
      };
      const { certificate, key } = await (given?.reissue(validity) ?? createAuthority(validity));
      // The key comes last: where it is, the CA is whole.
      replaceFile(`${AUTHORITY_DIRECTORY}/${CA_CERTIFICATE}`, certificate, 0o644);
      replaceFile(`${AUTHORITY_DIRECTORY}/${CA_KEY}`, key, 0o600);
    },
  ]];
}

/** Addresses are only ever added, since a node may be using any of the earlier ones. */
function applyOptions(
  state: State,
  { tls, listenAddress }: ControllerConfig,
  options: Options,
): void {
  const given = options.list("address");
  given.forEach(checkHost);
  const inUse = tls && state.addresses.length === 0 && options.has("ca")
    ? loadCredentials(tls, "controller").chain[0]
    : undefined;
  const addresses = [
    ...new Set([...given, ...state.addresses, ...inUse?.names ?? [], ...inUse?.addresses ?? []]),
  ];
  if (listenAddress && !/^[0:.]+$/.test(listenAddress) && !addresses.includes(listenAddress)) {
    addresses.push(listenAddress);
  }
  if (addresses.length === 0) addresses.push(...ownAddresses());
  const lifetime = options.has("lifetime")
    ? Math.ceil(parseDuration(options.value("lifetime")))
    : state.lifetime;
  if (addresses.length > state.addresses.length || lifetime !== state.lifetime) {
    state.changed = Date.now();
  }
  Object.assign(state, { addresses, lifetime });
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
    throw new UserError(`${(error as Error).message}. It runs without TLS again`);
  }
}

async function planStart(config: ControllerConfig, hasChanges: boolean): Promise<Step[]> {
  const isUp = await isRunning(CONTROLLER);
  // Only a start hides the CA's directory from a daemon.
  if (!isUp || !config.tls || !hasKey() || !isInstalled()) {
    const wasPlain = isUp && !config.tls;
    return [[`${isUp ? "restart" : "enable and start"} the controller`, async () => {
      await startOrRevert(wasPlain);
      await runProgram("systemctl", ["try-restart", `${AGENT.program}.service`]);
    }]];
  }
  // An earlier run may have been cut off before its restart, which a reload then asks for.
  const reload = (): Promise<void> => systemctl("reload", CONTROLLER).catch(startController);
  return [[hasChanges ? "reload the controller" : "", reload]];
}

export async function init({ options }: Arguments): Promise<void> {
  requireRoot("init");
  requireSystemd();
  const isDryRun = options.has("dry-run");
  const { config } = loadConfig(CONTROLLER);
  checkMachine(config, options);
  const caSteps = await planCa(config, options.get("ca"));
  if (!isDryRun) ensureDirectory(AUTHORITY_DIRECTORY, 0o700);
  using _ = isDryRun ? undefined : await lockState();

  const state = readState() ?? newState(YEAR_MS);
  applyOptions(state, config, options);
  const files = config.tls ?? standardFiles("controller");
  const keepsPlain = !config.tls && config.nodes.length > 0;
  const secondPort = config.controllerPort === SECOND_PORT ? SECOND_PORT + 1 : SECOND_PORT;
  const tlsPort = keepsPlain ? secondPort : config.tlsPort;
  const agent = await planLocalAgent(
    state,
    config,
    tlsPort ?? config.controllerPort,
    options.get("name"),
  );

  const changes: Step[] = [
    ...isInstalled() ? [] : [["install bluechi", install] as Step],
    ...caSteps,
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
  print(
    printable(
      `\nNodes reach this controller at ${state.addresses.join(", ")}, port ${
        tlsPort ?? config.controllerPort
      }.`,
    ),
  );
  if (!isDryRun) {
    print(`Back up /etc/bluechi and ${AUTHORITY_DIRECTORY}.\nNext: bluechi invite NODE...`);
  }
}
