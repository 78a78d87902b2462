// The API of BlueChi 1.2.2, typed out so that a slip in our XML cannot hide in the contract.
import { XMLParser } from "fast-xml-parser";
import { Introspectable } from "../../../shared/dbus/standard.ts";
import type { Client } from "./client.ts";

/** Methods read `Name(in)out`, signals `Name!args`, and properties `Name:type kind`. */
export const MEMBERS: Record<string, string[]> = {
  Controller: [
    ...["ListNodes()a(soss)", "GetNode(s)o", "CreateMonitor()o", "SetLogLevel(s)"],
    ...["ListUnits()a{sa(ssssssouso)}", "ListUnitFiles()a{sa(ss)}"],
    ...["EnableMetrics()", "DisableMetrics()", "JobNew!uo", "JobRemoved!uosss"],
    ...["Status:s emits", "LogLevel:s explicit", "LogTarget:s const"],
  ],
  Node: [
    ...["StartUnit(ss)o", "StopUnit(ss)o", "RestartUnit(ss)o", "ReloadUnit(ss)o"],
    ...["StartTransientUnit(ssa(sv)a(sa(sv)))o", "FreezeUnit(s)", "ThawUnit(s)", "KillUnit(ssi)"],
    ...["ResetFailed()", "ResetFailedUnit(s)", "Reload()", "SetLogLevel(s)"],
    ...["GetUnitProperties(ss)a{sv}", "GetUnitProperty(sss)v", "SetUnitProperties(sba(sv))"],
    ...["EnableUnitFiles(asbb)ba(sss)", "DisableUnitFiles(asb)a(sss)", "GetUnitFileState(s)s"],
    ...["ListUnits()a(ssssssouso)", "ListUnitFiles()a(ss)"],
    ...["GetDefaultTarget()s", "SetDefaultTarget(sb)a(sss)"],
    ...["Name:s const", "Status:s emits", "PeerIp:s explicit"],
    ...["LastSeenTimestamp:t explicit", "LastSeenTimestampMonotonic:t explicit"],
  ],
  Job: [
    "Cancel()",
    "Id:u const",
    "Node:s const",
    "Unit:s const",
    "JobType:s const",
    "State:s emits",
  ],
  Monitor: [
    ...["Subscribe(ss)u", "SubscribeList(sas)u", "Unsubscribe(u)", "Close()"],
    ...["AddPeer(s)u", "RemovePeer(us)", "PeerRemoved!s"],
    ...[
      "UnitNew!sss",
      "UnitRemoved!sss",
      "UnitStateChanged!sssss",
      "UnitPropertiesChanged!sssa{sv}",
    ],
  ],
  Metrics: ["AgentJobMetrics!ssst", "StartUnitJobMetrics!ssstt"],
  Agent: [
    ...["CreateProxy(sss)", "RemoveProxy(sss)", "SwitchController(s)", "JobCancel(u)"],
    ...["Status:s emits", "ControllerAddress:s emits", "LogLevel:s explicit", "LogTarget:s const"],
    ...["DisconnectTimestamp:t explicit", "DisconnectTimestampMonotonic:t explicit"],
    ...["LastSeenTimestamp:t explicit", "LastSeenTimestampMonotonic:t explicit"],
  ],
};

type Element =
  & Record<"name" | "type" | "direction" | "value", string>
  & Partial<Record<Tag, Element[]>>;
type Tag = "node" | "interface" | "method" | "signal" | "property" | "arg" | "annotation";

const parser = new XMLParser({
  ignoreAttributes: false,
  attributeNamePrefix: "",
  isArray: (_name, _path, _isLeaf, isAttribute) => !isAttribute,
});

const KINDS: Record<string, string> = { const: "const", false: "explicit", true: "emits" };

function describe({ method = [], signal = [], property = [] }: Element): string[] {
  const types = ({ arg = [] }: Element, direction?: string): string =>
    arg.filter((it) => !direction || it.direction === direction).map((it) => it.type).join("");
  const kind = ({ annotation }: Element): string =>
    KINDS[annotation?.find((it) => it.name.endsWith("EmitsChangedSignal"))?.value ?? "true"];
  return [
    ...method.map((it) => `${it.name}(${types(it, "in")})${types(it, "out")}`),
    ...signal.map((it) => `${it.name}!${types(it)}`),
    ...property.map((it) => `${it.name}:${it.type} ${kind(it)}`),
  ].sort();
}

/** An object's children, and its members by interface, as `Introspect` gives them. */
export async function introspect(
  client: Client,
  path: string,
  destination = "org.eclipse.bluechi",
): Promise<{ children: string[]; members: Record<string, string[]> }> {
  const [xml] = await client.bus.call({ destination, path }, Introspectable.methods.Introspect, []);
  const [root]: Element[] = parser.parse(xml).node;
  return {
    children: (root.node ?? []).map((it) => it.name).sort(),
    members: Object.fromEntries(
      (root.interface ?? []).map((it) => [it.name.split(".").pop(), describe(it)]),
    ),
  };
}
