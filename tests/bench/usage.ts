// What a daemon on a node costs.
import type { Node } from "../support/cluster/mod.ts";

export interface Usage {
  residentBytes: number;
  /** The part that is not mapped files: heaps and buffers. */
  anonymousBytes: number;
  descriptors: number;
  cpuMs: number;
}

export function usageAt(proc: string): Usage {
  const status = Deno.readTextFileSync(`${proc}/status`);
  const bytes = (key: string) => Number(status.match(`${key}:\\s*(\\d+)`)![1]) * 1024;
  const nanoseconds = [...Deno.readDirSync(`${proc}/task`)]
    .map(({ name }) => parseInt(Deno.readTextFileSync(`${proc}/task/${name}/schedstat`)));
  return {
    residentBytes: bytes("VmRSS"),
    anonymousBytes: bytes("RssAnon"),
    descriptors: [...Deno.readDirSync(`${proc}/fd`)].length,
    cpuMs: nanoseconds.reduce((sum, each) => sum + each) / 1e6,
  };
}

export async function usageOf(node: Node, unit: string): Promise<Usage> {
  return usageAt(`/proc/${node.initPid}/root/proc/${await node.unitProperty(unit, "MainPID")}`);
}
