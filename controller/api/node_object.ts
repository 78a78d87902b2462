// What clients call on a node. Nearly all of it goes to the agent as the bytes that came in.
import { Commands, Journal, Node, Units } from "../../shared/api/contract.generated.ts";
import { InternalAgent, InternalUnits } from "../../shared/api/internal.generated.ts";
import { requireLogLevel } from "../../shared/daemon/log_level.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import {
  implement,
  type Implementation,
  type MethodHandler,
} from "../../shared/dbus/server/implementation.ts";
import { type FleetNode, offlineError } from "../fleet/fleet_node.ts";
import type { AgentJobMethod, JobCall } from "../jobs/jobs.ts";
import type { Services } from "../services.ts";

const agent = { ...InternalAgent.methods, ...InternalUnits.methods };

function relay<In extends unknown[], Out extends unknown[]>(
  method: Method<In, Out>,
): MethodHandler<FleetNode, In, Out> {
  return (node, call) =>
    node.request<unknown[]>(method, call.message, (reply) => call.relay(reply));
}

const whileOnline = {
  precondition(node: FleetNode): void {
    if (node.link === undefined) throw offlineError();
  },
};

export function nodeObject(
  { jobs, journalReaders, commandCallers }: Services,
): Implementation<FleetNode>[] {
  const job = (method: AgentJobMethod, type: string) => (node: FleetNode, call: JobCall): void =>
    jobs.submit(node, call, method, type);

  return [
    implement<typeof Journal, FleetNode>(Journal, journalReaders.handlers, whileOnline),
    implement<typeof Commands, FleetNode>(Commands, commandCallers.handlers, whileOnline),
    implement<typeof Units, FleetNode>(Units, {
      TryRestartUnit: job(agent.TryRestartUnit, "try-restart"),
      ReloadOrRestartUnit: job(agent.ReloadOrRestartUnit, "reload-or-restart"),
      MaskUnitFiles: relay(agent.MaskUnitFiles),
      UnmaskUnitFiles: relay(agent.UnmaskUnitFiles),
    }, whileOnline),
    implement<typeof Node, FleetNode>(Node, {
      StartUnit: job(agent.StartUnit, "start"),
      StopUnit: job(agent.StopUnit, "stop"),
      RestartUnit: job(agent.RestartUnit, "restart"),
      ReloadUnit: job(agent.ReloadUnit, "reload"),
      StartTransientUnit: relay(agent.StartTransientUnit),
      FreezeUnit: relay(agent.FreezeUnit),
      ThawUnit: relay(agent.ThawUnit),
      KillUnit: relay(agent.KillUnit),
      ResetFailed: relay(agent.ResetFailed),
      ResetFailedUnit: relay(agent.ResetFailedUnit),
      Reload: relay(agent.Reload),
      GetUnitProperties: relay(agent.GetUnitProperties),
      GetUnitProperty: relay(agent.GetUnitProperty),
      SetUnitProperties: relay(agent.SetUnitProperties),
      EnableUnitFiles: relay(agent.EnableUnitFiles),
      DisableUnitFiles: relay(agent.DisableUnitFiles),
      ListUnits: relay(agent.ListUnits),
      ListUnitFiles: relay(agent.ListUnitFiles),
      GetUnitFileState: relay(agent.GetUnitFileState),
      GetDefaultTarget: relay(agent.GetDefaultTarget),
      SetDefaultTarget: relay(agent.SetDefaultTarget),
      SetLogLevel(node, call): void {
        requireLogLevel(...call.args());
        relay(agent.SetLogLevel)(node, call);
      },
      Name: (node) => node.name,
      Status: (node) => node.status,
      PeerIp: (node) => node.ip,
      LastSeenTimestamp: (node) => node.lastSeen.realtime,
      LastSeenTimestampMonotonic: (node) => node.lastSeen.monotonic,
    }, whileOnline),
  ];
}
