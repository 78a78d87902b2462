// What clients on this node call on its agent.
import { Agent as AgentApi } from "../shared/api/contract.generated.ts";
import type { Audited } from "../shared/daemon/api_bus.ts";
import { parseAddress } from "../shared/dbus/connection/address.ts";
import { DBusError, ErrorName } from "../shared/dbus/errors.ts";
import { implement, type Implementation } from "../shared/dbus/server/implementation.ts";
import { type Endpoint, endpointsAt } from "../shared/link/endpoints.ts";
import { log } from "../shared/log/mod.ts";
import { messageOf } from "../shared/text/errors.ts";
import type { Proxies } from "./dependencies/proxies.ts";
import { noSuchJob } from "./link/link_jobs.ts";
import type { LinkManager } from "./link/link_manager.ts";

export interface AgentParts extends Audited {
  readonly links: LinkManager;
  readonly proxies: Proxies;
}

/** Checked first, so that a malformed address does not end the link that is in use. */
function checkedEndpoints(addresses: string): Endpoint[] {
  try {
    const endpoints = endpointsAt(addresses);
    for (const { address } of endpoints) parseAddress(address);
    return endpoints;
  } catch (error) {
    throw new DBusError(ErrorName.InvalidArgs, messageOf(error));
  }
}

export const AGENT_IMPLEMENTATION: Implementation<AgentParts> = implement<
  typeof AgentApi,
  AgentParts
>(AgentApi, {
  CreateProxy: ({ proxies }, call) => proxies.create(call),
  RemoveProxy: ({ proxies }, call) => proxies.remove(call),
  SwitchController({ links }, call): void {
    const [addresses] = call.args();
    if (links.isAt(addresses)) {
      const text = "Failed to switch controller because already connected to the controller";
      throw new DBusError(ErrorName.Failed, text);
    }
    links.switchTo(checkedEndpoints(addresses));
    call.reply([]);
  },
  JobCancel({ links: { link } }, call): void {
    if (link === undefined) throw noSuchJob(...call.args());
    link.jobs.cancel(call);
  },
  Status: ({ links }) => links.link === undefined ? "offline" : "online",
  ControllerAddress: ({ links }) => links.address,
  LogLevel: () => log.level,
  LogTarget: () => log.target,
  DisconnectTimestamp: ({ links }) => links.disconnectedAt.realtime,
  DisconnectTimestampMonotonic: ({ links }) => links.disconnectedAt.monotonic,
  LastSeenTimestamp: ({ links }) => links.lastSeen.realtime,
  LastSeenTimestampMonotonic: ({ links }) => links.lastSeen.monotonic,
});
