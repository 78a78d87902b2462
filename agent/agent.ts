import { Agent as AgentApi } from "../shared/api/contract.generated.ts";
import { AGENT_NAME, ROOT_PATH } from "../shared/api/names.ts";
import { SystemdManager } from "../shared/api/systemd.generated.ts";
import type { AgentConfig } from "../shared/config/mod.ts";
import { ApiBus } from "../shared/daemon/api_bus.ts";
import type { AuditSubject } from "../shared/daemon/audit.ts";
import type { Daemon } from "../shared/daemon/lifecycle.ts";
import type { Connection } from "../shared/dbus/connection.ts";
import { within } from "../shared/async/delay.ts";
import { type Needs, socketsAt } from "../shared/os/sandbox.ts";
import { notifyStatus } from "../shared/os/service_manager.ts";
import { renewKeyring } from "../shared/link/tls/renew.ts";
import { AGENT_OBJECT, type AgentParts } from "./agent_object.ts";
import { DepUnits } from "./dependencies/dep_units.ts";
import { Proxies } from "./dependencies/proxies.ts";
import { Session } from "./link/controller_link.ts";
import { createHost, type Host } from "./systemd/local_systemd.ts";
import { Uplink, type UplinkListener } from "./link/link_manager.ts";

const OWN_UNIT = "bluechi-agent.service";
/** A reload can turn TLS on, and its code is loaded only then. */
const INSTALLED_CODE = "/usr/lib/bluechi";
/** Where systemd listens, and where `SwitchController` may point. */
const SOCKET_DIRECTORIES = ["/run", "/var", "/tmp"];
/** With the start of the runtime, a controller that is silent delays a boot by under a second. */
const FIRST_ATTEMPT_WAIT_MS = 750;

/** Puts the agent's parts together, and takes them through start, reload and stop. */
export class Agent implements Daemon<AgentConfig>, AgentParts, UplinkListener {
  readonly uplink: Uplink;
  readonly proxies: Proxies;
  readonly failure: Promise<never>;
  readonly #api: ApiBus;
  readonly #host: Host;
  readonly #depUnits: DepUnits;
  #wasOnline = false;

  constructor(config: AgentConfig, user: boolean) {
    this.#api = new ApiBus(AGENT_NAME, user);
    this.#host = createHost(user);
    this.#depUnits = new DepUnits(this.#host);
    this.proxies = new Proxies(this.#api, this.#host);
    this.uplink = new Uplink(config, this);
    this.failure = this.#host.systemd.failure;
    this.#api.objects.add<AgentParts>(ROOT_PATH, this, AGENT_OBJECT);
  }

  get auditSubject(): AuditSubject {
    return { node: this.uplink.config.nodeName };
  }

  get needs(): Needs {
    const { controllerAddress } = this.uplink.config;
    return {
      reads: [INSTALLED_CODE],
      sockets: [...SOCKET_DIRECTORIES, ...controllerAddress ? socketsAt(controllerAddress) : []],
      programs: ["journalctl"],
    };
  }

  get ready(): Promise<void> {
    return within(FIRST_ATTEMPT_WAIT_MS, this.uplink.firstAttempt);
  }

  async start(): Promise<void> {
    const { systemd, units } = this.#host;
    this.uplink.keyring = await renewKeyring(undefined, this.uplink.config.tls, "node");
    await Promise.all([this.#api.connect(), systemd.connect().then(() => units.load())]);
    this.proxies.adoptRunning();
    this.#depUnits.adoptRunning();
    this.#updateStatusLine();
    this.uplink.start();
  }

  async reconfigure(config: AgentConfig): Promise<void> {
    this.uplink.reconfigure(config, await renewKeyring(this.uplink.keyring, config.tls, "node"));
  }

  async stop(): Promise<void> {
    if (!this.proxies.isEmpty && !await this.#isRestarting()) await this.proxies.stopAll();
    await this.uplink.session?.connection.drained();
    this.uplink.stop();
    await this.#api.close();
  }

  createSession(connection: Connection): Session {
    return new Session(connection, this.#host, this.#depUnits);
  }

  addressChanged(address: string): void {
    this.#api.emitChange(ROOT_PATH, AgentApi.properties.ControllerAddress, address);
    this.#updateStatusLine();
  }

  sessionChanged(session: Session | undefined): void {
    const isOnline = session !== undefined;
    if (!(isOnline && this.#wasOnline)) {
      this.#api.emitChange(ROOT_PATH, AgentApi.properties.Status, isOnline ? "online" : "offline");
    }
    this.#wasOnline = isOnline;
    this.proxies.linkChanged(session);
    this.#depUnits.linkChanged(session, this.uplink.config.dependencyHoldTime);
    this.#updateStatusLine();
  }

  /** On a restart, as in an upgrade, the proxies stay up for the next agent to take over. */
  async #isRestarting(): Promise<boolean> {
    return await this.#host.systemd.call(SystemdManager.methods.ListJobs, []).then(
      ([jobs]) => jobs.some(([, unit, type]) => unit === OWN_UNIT && type === "restart"),
      // systemd may be re-executing. In doubt, no service is stopped.
      () => true,
    );
  }

  #updateStatusLine(): void {
    const { session, address, config } = this.uplink;
    notifyStatus(
      session ? `Online as '${config.nodeName}' at ${address}` : `Offline, trying ${address}`,
    );
  }
}
