import type { Node } from "../support/cluster/mod.ts";
import { RUN_LOG, STEADY_UNITS } from "./stage.ts";

/** What a node itself says, with no part of bluechi in between. */
export interface Truth {
  /** `active/running` and the like, for each loaded unit. */
  readonly states: Map<string, string>;
  /** For each steady unit, an id that changes whenever it is started. */
  readonly invocations: Map<string, string>;
  /** The lines of the run log. */
  readonly runs: string[];
}

const QUESTIONS = [
  "systemctl list-units --all --output=json",
  `systemctl show --property=Id,InvocationID ${STEADY_UNITS.join(" ")}`,
  `cat ${RUN_LOG}`,
].join(" && echo --- && ");

export async function truthOf(node: Node): Promise<Truth> {
  const [listing, shown, runs] = (await node.mustRun(QUESTIONS)).split("---\n");
  const units: Record<string, string>[] = JSON.parse(listing);
  return {
    states: new Map(units.map(({ unit, active, sub }) => [unit, `${active}/${sub}`])),
    invocations: new Map(
      [...shown.matchAll(/^Id=(.*)\nInvocationID=(.*)$/gm)].map(([, unit, id]) => [unit, id]),
    ),
    runs: runs.split("\n").filter(Boolean),
  };
}
