// How nodes are, from the records that they send.
import type { CallOptions } from "../../dbus/bus.ts";
import type { Health } from "../contract.generated.ts";
import { decodeRecords, type HealthRecord } from "../health.ts";
import type { ObjectProxy } from "./proxy.ts";

/** The largest reports of so many nodes still fit in one message. */
const NODES_PER_CALL = 500;

export interface HealthReport {
  readonly system: HealthRecord<"system">;
  readonly disks: readonly HealthRecord<"disk">[];
  readonly units: readonly HealthRecord<"unit">[];
  readonly applications: readonly HealthRecord<"application">[];
  readonly rolls: readonly HealthRecord<"roll">[];
}

/** Times are in seconds. */
export interface NodeHealth {
  readonly node: string;
  /** `answered`, `offline`, `unsupported` for an agent before 0.3.0, or why it has not answered. */
  readonly answer: string;
  /** How far its clock is at least ahead of the controller's. */
  readonly clockOffset: number;
  /** How long ago its link was last lost, oldest first. */
  readonly linkLosses: readonly number[];
  /** Null unless it has answered. */
  readonly report: HealthReport | null;
}

export interface FleetHealth {
  readonly nodes: readonly NodeHealth[];
  /** The lifetime of the controller's certificate in seconds, or 0. */
  readonly certificateLife: number;
}

export interface HealthOptions extends CallOptions {
  /** The caller asks again and again, so a metered node's report may be up to 15 minutes old. */
  readonly polls?: boolean;
}

/** A node's present link. Times are in seconds. */
export interface LinkTraffic {
  readonly age: number;
  /** With the headers of TCP and IP. */
  readonly bytesToNode: number;
  readonly bytesFromNode: number;
  /** The time between heartbeats. Null unless the link is metered. */
  readonly meteredInterval: number | null;
}

function seconds(microseconds: bigint): number {
  return Number(microseconds) / 1e6;
}

export async function listLinks(
  health: ObjectProxy<typeof Health>,
  names: readonly string[],
  options?: CallOptions,
): Promise<Map<string, LinkTraffic>> {
  const links = await health.ListLinks([...names], options);
  return new Map([...links].map(([name, [age, sent, received, interval]]) => [name, {
    age: seconds(age),
    bytesToNode: Number(sent),
    bytesFromNode: Number(received),
    meteredInterval: seconds(interval) || null,
  }]));
}

function toReport(records: readonly ReadonlyMap<string, string>[]): HealthReport | null {
  const [system] = decodeRecords("system", records);
  return system === undefined ? null : {
    system,
    disks: decodeRecords("disk", records),
    units: decodeRecords("unit", records),
    applications: decodeRecords("application", records),
    rolls: decodeRecords("roll", records),
  };
}

export async function readHealth(
  health: ObjectProxy<typeof Health>,
  names: readonly string[],
  { polls = false, ...options }: HealthOptions = {},
): Promise<FleetHealth> {
  const answers = await Promise.all(
    Array.from(
      { length: Math.ceil(names.length / NODES_PER_CALL) },
      (_, at) =>
        health.ListNodeHealth(
          names.slice(at * NODES_PER_CALL, (at + 1) * NODES_PER_CALL),
          polls,
          options,
        ),
    ),
  );
  const nodes = answers.flatMap(([links, reports]) =>
    links.map(([node, answer, offset, losses]): NodeHealth => {
      const report = toReport(reports.get(node) ?? []);
      return {
        node,
        answer: answer === "answered" && report === null ? "its answer is empty" : answer,
        clockOffset: seconds(offset),
        linkLosses: losses.map(seconds),
        report,
      };
    })
  );
  return { nodes, certificateLife: seconds(answers[0]?.[2] ?? 0n) };
}
