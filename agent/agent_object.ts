// What clients on this node call on its agent.
import { Agent as AgentApi } from "../shared/api/contract.generated.ts";
import type { Audited } from "../shared/daemon/api_bus.ts";
import { DAEMON_IMPLEMENTATION } from "../shared/daemon/daemon_object.ts";
import { parseAddress } from "../shared/dbus/address.ts";
import { DBusError, ErrorName } from "../shared/dbus/errors.ts";
import { implement, type Implementation } from "../shared/dbus/implementation.ts";
import { log } from "../shared/log/mod.ts";
import { messageOf } from "../shared/text/errors.ts";
import type { Proxies } from "./dependencies/proxies.ts";
import { noSuchJob } from "./link/link_jobs.ts";
import { type Endpoint, endpointsAt } from "../shared/link/endpoints.ts";
import type { Uplink } from "./link/link_manager.ts";

export interface AgentParts extends Audited {
  readonly uplink: Uplink;
  readonly proxies: Proxies;
}

/** A working link is not given up for an address that cannot work. */
function checkedEndpoints(addresses: string): Endpoint[] {
  try {
    const endpoints = endpointsAt(addresses);
    for (const { address } of endpoints) parseAddress(address);
    return endpoints;
  } catch (error) {
    throw new DBusError(ErrorName.InvalidArgs, messageOf(error));
  }
}

export const AGENT_OBJECT: Implementation<AgentParts>[] = [
  implement<typeof AgentApi, AgentParts>(AgentApi, {
    CreateProxy: ({ proxies }, call) => proxies.create(call),
    RemoveProxy: ({ proxies }, call) => proxies.remove(call),
    SwitchController({ uplink }, call): void {
      const [addresses] = call.args();
      if (uplink.isAt(addresses)) {
        const text = "Failed to switch controller because already connected to the controller";
        throw new DBusError(ErrorName.Failed, text);
      }
      uplink.switchTo(checkedEndpoints(addresses));
      call.reply([]);
    },
    JobCancel({ uplink: { session } }, call): void {
      if (session === undefined) throw noSuchJob(...call.args());
      session.jobs.cancel(call);
    },
    Status: ({ uplink }) => uplink.session === undefined ? "offline" : "online",
    ControllerAddress: ({ uplink }) => uplink.address,
    LogLevel: () => log.level,
    LogTarget: () => log.target,
    DisconnectTimestamp: ({ uplink }) => uplink.disconnectedAt.realtime,
    DisconnectTimestampMonotonic: ({ uplink }) => uplink.disconnectedAt.monotonic,
    LastSeenTimestamp: ({ uplink }) => uplink.lastSeen.realtime,
    LastSeenTimestampMonotonic: ({ uplink }) => uplink.lastSeen.monotonic,
  }),
  DAEMON_IMPLEMENTATION,
];
