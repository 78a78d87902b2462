import { Agent as AgentApi } from "../shared/api/contract.generated.ts";
import { AGENT_NAME, ROOT_PATH } from "../shared/api/names.ts";
import { SystemdManager } from "../shared/api/systemd.generated.ts";
import { SUMMARY_DIRECTORY } from "../shared/applications/summary.ts";
import { deadline, ignoreTimeout } from "../shared/async/deadline.ts";
import type { AgentConfig, Configured } from "../shared/config/mod.ts";
import { ApiBus } from "../shared/daemon/api_bus.ts";
import type { AuditSubject } from "../shared/daemon/audit.ts";
import { daemonImplementation } from "../shared/daemon/daemon_object.ts";
import type { Daemon } from "../shared/daemon/lifecycle.ts";
import { type Needs, socketsAt } from "../shared/daemon/sandbox.ts";
import type { Connection } from "../shared/dbus/connection/connection.ts";
import { reloadTlsContext } from "../shared/link/tls/reload.ts";
import { notifyStatus } from "../shared/os/service_manager.ts";
import { AGENT_IMPLEMENTATION, type AgentParts } from "./agent_object.ts";
import { Commands } from "./commands/commands.ts";
import { DepUnits } from "./dependencies/dep_units.ts";
import { Proxies } from "./dependencies/proxies.ts";
import { AilingUnits } from "./health/ailing_units.ts";
import { VITALS_FILES } from "./health/vitals.ts";
import { CertificateRenewal } from "./link/certificate_renewal.ts";
import { ControllerLink } from "./link/controller_link.ts";
import { type LinkListener, LinkManager } from "./link/link_manager.ts";
import { Policy } from "./policy/policy.ts";
import { readBootId } from "./systemd/facts.ts";
import { createLocalSystemd, type LocalSystemd } from "./systemd/local_systemd.ts";

const OWN_UNIT = "bluechi-agent.service";
/** The agent must keep read access here: a reload can turn TLS on, which loads more code. */
const INSTALLED_CODE = "/usr/lib/bluechi";
/** Where systemd listens, and where `SwitchController` may point. */
const SOCKET_DIRECTORIES = ["/run", "/var", "/tmp"];
/**
 * How long `systemctl start` waits for a controller that does not answer. With the runtime's own
 * start, that delays a boot by under a second.
 */
const FIRST_ATTEMPT_WAIT_MS = 750;

/** Puts the agent's parts together, and takes them through start, reload and stop. */
export class Agent implements Daemon<AgentConfig>, AgentParts, LinkListener {
  readonly links: LinkManager;
  readonly proxies: Proxies;
  readonly failure: Promise<never>;
  readonly #api: ApiBus;
  readonly #local: LocalSystemd;
  readonly #depUnits: DepUnits;
  readonly #commands: Commands;
  readonly #ailingUnits: AilingUnits;
  readonly #policy: Policy;
  readonly #renewal: CertificateRenewal;
  #wasOnline = false;

  constructor(configured: Configured<AgentConfig>) {
    const { config, user } = configured;
    this.#api = new ApiBus(AGENT_NAME, user);
    this.#local = createLocalSystemd(user);
    this.#depUnits = new DepUnits(this.#local);
    this.#commands = new Commands(this.#local);
    this.#ailingUnits = new AilingUnits(this.#local.systemd, this.#local.units);
    this.#policy = new Policy(this.#local);
    this.#policy.configure(config);
    this.#commands.configure(config);
    this.proxies = new Proxies(this.#api, this.#local);
    this.links = new LinkManager(config, this);
    this.#renewal = new CertificateRenewal(this.#local.jobs, this.links);
    this.failure = this.#local.systemd.failure;
    this.#api.objects.add<AgentParts>(ROOT_PATH, this, [
      AGENT_IMPLEMENTATION,
      daemonImplementation(configured, this.links),
    ]);
  }

  get auditSubject(): AuditSubject {
    return { node: this.links.config.nodeName };
  }

  get needs(): Needs {
    const { controllerAddress } = this.links.config;
    return {
      reads: [INSTALLED_CODE, SUMMARY_DIRECTORY],
      sockets: [...SOCKET_DIRECTORIES, ...controllerAddress ? socketsAt(controllerAddress) : []],
      programs: ["journalctl"],
      namedFiles: VITALS_FILES,
    };
  }

  get ready(): Promise<void> {
    return deadline(this.links.firstAttempt, { timeout: FIRST_ATTEMPT_WAIT_MS }).catch(
      ignoreTimeout,
    );
  }

  async start(): Promise<void> {
    const { systemd, units } = this.#local;
    this.links.tlsContext = await reloadTlsContext(undefined, this.links.config.tls, "node");
    await Promise.all([
      this.#api.connect(),
      systemd.connect().then(() =>
        Promise.all([units.load(), readBootId(systemd).then((id) => this.links.boot = id)])
      ),
    ]);
    this.proxies.adoptRunning();
    this.#depUnits.adoptRunning();
    this.#commands.adoptRunning();
    this.#updateStatusLine();
    this.links.start();
  }

  async reconfigure(config: AgentConfig): Promise<void> {
    const tlsContext = await reloadTlsContext(this.links.tlsContext, config.tls, "node");
    this.#policy.configure(config);
    this.#commands.configure(config);
    this.links.reconfigure(config, tlsContext);
  }

  async stop(): Promise<void> {
    if (!this.proxies.isEmpty && !await this.#isRestarting()) await this.proxies.stopAll();
    await this.links.link?.connection.drained();
    this.links.stop();
    await this.#api.close();
  }

  createLink(connection: Connection): ControllerLink {
    return new ControllerLink(connection, {
      nodeName: this.links.config.nodeName,
      local: this.#local,
      depUnits: this.#depUnits,
      commands: this.#commands,
      ailingUnits: this.#ailingUnits,
      renewal: this.#renewal,
      policy: this.#policy,
    });
  }

  certificateExpired(): void {
    this.#renewal.renewExpired();
  }

  addressChanged(address: string): void {
    this.#api.emitChange(ROOT_PATH, AgentApi.properties.ControllerAddress, address);
    this.#updateStatusLine();
  }

  linkChanged(link: ControllerLink | undefined): void {
    const isOnline = link !== undefined;
    if (!(isOnline && this.#wasOnline)) {
      this.#api.emitChange(ROOT_PATH, AgentApi.properties.Status, isOnline ? "online" : "offline");
    }
    this.#wasOnline = isOnline;
    this.proxies.linkChanged(link);
    this.#commands.linkChanged();
    this.#depUnits.linkChanged(link?.subscriptions, this.links.config.dependencyHoldTime);
    this.#updateStatusLine();
  }

  /** On a restart, as in an upgrade, the proxies stay up for the next agent to take over. */
  async #isRestarting(): Promise<boolean> {
    return await this.#local.systemd.call(SystemdManager.methods.ListJobs, []).then(
      ([jobs]) => jobs.some(([, unit, type]) => unit === OWN_UNIT && type === "restart"),
      // systemd may be re-executing. If it cannot say, assume a restart, which stops no service.
      () => true,
    );
  }

  #updateStatusLine(): void {
    const { link, address, config } = this.links;
    notifyStatus(
      link ? `Online as '${config.nodeName}' at ${address}` : `Offline, trying ${address}`,
    );
  }
}
