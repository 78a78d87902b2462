// What clients call on the fleet as a whole.
import {
  Applications,
  Controller,
  Fleet,
  Health,
  Inspection,
  Manager,
} from "../../shared/api/contract.generated.ts";
import { InternalAgent } from "../../shared/api/internal.generated.ts";
import type { Configured } from "../../shared/config/mod.ts";
import { daemonImplementation } from "../../shared/daemon/daemon_object.ts";
import { requireLogLevel } from "../../shared/daemon/log_level.ts";
import { decodeBody, decodeShallow } from "../../shared/dbus/codec/body.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import type { Call } from "../../shared/dbus/server/call.ts";
import {
  type Handlers,
  implement,
  type Implementation,
  type MethodHandler,
} from "../../shared/dbus/server/implementation.ts";
import { log } from "../../shared/log/mod.ts";
import { askFleet } from "../fleet/fleet_listing.ts";
import type { Listeners } from "../link/listeners/listeners.ts";
import type { Services } from "../services.ts";
import { healthHandlers } from "./health.ts";
import { APPLICATIONS, INSPECTION } from "./inspection.ts";

const { ListUnits, ListUnitFiles } = InternalAgent.methods;

/** Splices each node's list, undecoded, into one dictionary. */
function listByNode<Row>(
  method: Method<[], [Row[]]>,
): MethodHandler<Services, [], [Map<string, Row[]>]> {
  return async ({ fleet }, call: Call) => {
    const lists = (await askFleet(fleet, method))
      .map(([name, reply]) => [name, decodeShallow(reply, method.out)[0]] as const);
    call.reply([new Map(lists)]);
  };
}

const controller: Handlers<typeof Controller, Services> = {
  ListNodes({ fleet }, call): void {
    call.reply([fleet.list().map(({ name, path, status, ip }) => [name, path, status, ip])]);
  },
  GetNode({ fleet }, call): void {
    const node = fleet.get(...call.args());
    if (node === undefined) throw new DBusError(ErrorName.ServiceUnknown, "Node not found");
    call.reply([node.path]);
  },
  ListUnits: listByNode(ListUnits),
  ListUnitFiles: listByNode(ListUnitFiles),
  CreateMonitor: ({ api, monitors }, call) =>
    call.reply([monitors.create(api.callerOf(call)).path]),
  EnableMetrics({ metrics }, call): void {
    metrics.setEnabled(true);
    call.reply([]);
  },
  DisableMetrics({ metrics }, call): void {
    metrics.setEnabled(false);
    call.reply([]);
  },
  SetLogLevel(_, call): void {
    log.setLevel(requireLogLevel(...call.args()));
    call.reply([]);
  },
  Status: ({ fleet }) => fleet.status,
  LogLevel: () => log.level,
  LogTarget: () => log.target,
};

/** A client that calls the old `Manager` interface also gets that interface's signals. */
function legacy<In extends unknown[], Out extends unknown[]>(
  handler: MethodHandler<Services, In, Out>,
): MethodHandler<Services, In, Out> {
  return (services, call) => {
    services.signals.addManagerClient(call.message.sender);
    return handler(services, call);
  };
}

const manager: Handlers<typeof Manager, Services> = {
  ListNodes: legacy(({ fleet }, call) => {
    call.reply([fleet.list().map(({ name, path, status }) => [name, path, status])]);
  }),
  ListUnits: legacy(async ({ fleet }, call) => {
    call.reply([(await askFleet(fleet, ListUnits)).flatMap(([name, reply]) => {
      const [units] = decodeBody(reply, ListUnits.out);
      return units.map((unit): [string, ...typeof unit] => [name, ...unit]);
    })]);
  }),
  Ping: legacy((_, call) => call.reply(call.args())),
  GetNode: legacy(controller.GetNode),
  CreateMonitor: legacy(controller.CreateMonitor),
  EnableMetrics: legacy(controller.EnableMetrics),
  DisableMetrics: legacy(controller.DisableMetrics),
  SetLogLevel: legacy(controller.SetLogLevel),
  Nodes: ({ fleet }) => fleet.list().map(({ name }) => name),
};

const additions: Omit<
  Handlers<typeof Fleet, Services>,
  "ListListeners" | "ListCertificateExpiries"
> = {
  ListNodeDetails({ fleet }, call): void {
    call.reply([fleet.list().map((it) => [it.name, it.status, it.ip, it.lastSeen.realtime])]);
  },
  ListContestedNames({ fleet }, call): void {
    const rows = fleet.list().map((
      { name, contest },
    ): [string, string, string[]] => [name, contest.holderAddress, contest.rivalAddresses]);
    call.reply([rows.filter(([, , rivals]) => rivals.length > 0)]);
  },
  ListJobs({ jobs }, call): void {
    call.reply([jobs.list().map((it) => [it.id, it.node.name, it.unit, it.type, it.state])]);
  },
  ListDependencies({ dependencies }, call): void {
    call.reply([
      dependencies.list().map(({ holder, target, proxyPath }) => {
        return [holder.name, target.node.name, target.unit, proxyPath !== undefined];
      }),
    ]);
  },
};

/**
 * `Controller` comes first, so that it wins in clients that merge all interfaces, as dasbus does.
 */
export function rootObject(
  configured: Configured<unknown>,
  listeners: Listeners,
): Implementation<Services>[] {
  return [
    implement(Controller, controller),
    implement<typeof Fleet, Services>(Fleet, {
      ...additions,
      ListCertificateExpiries({ fleet }, call): void {
        const { authorities = [], chain = [] } = listeners.tlsContext?.credentials ?? {};
        const rows = [
          ...[...authorities, ...chain.slice(1)].map((it) => ["ca", it.holder, it.expiry] as const),
          ...chain.slice(0, 1).map((it) => ["controller", it.holder, it.expiry] as const),
          ...fleet.list().map((it) => ["node", it.name, it.certificateExpiry] as const),
        ];
        call.reply([
          rows.flatMap(([kind, name, ms]) => ms ? [[kind, name, BigInt(ms) * 1000n]] : []),
        ]);
      },
      ListListeners(_, call): void {
        call.reply([listeners.list().map(({ address, port, isTls }) => [address, port, isTls])]);
      },
    }),
    implement(Inspection, INSPECTION),
    implement(Applications, APPLICATIONS),
    implement(Health, healthHandlers(listeners)),
    implement(Manager, manager),
    daemonImplementation(configured, listeners),
  ];
}
