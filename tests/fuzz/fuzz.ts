import process from "node:process";
import { address, agentConfig, controllerConfig } from "./config_targets.ts";
import { joinRequest, renewRequest, token } from "./enrolment_targets.ts";
import { mutant, randomFor } from "./mutate.ts";
import type { Target } from "./target.ts";
import { body, frames, saslClient, saslServer, signature } from "./wire_targets.ts";

export const TARGETS: Readonly<Record<string, Target>> = {
  "sasl-server": saslServer,
  "sasl-client": saslClient,
  frames,
  body,
  signature,
  address,
  "controller-config": controllerConfig,
  "agent-config": agentConfig,
  join: joinRequest,
  renew: renewRequest,
  token,
};

export interface Run {
  readonly seed: number;
  /** The number of the first case. */
  readonly from: number;
  readonly cases: number;
}

/**
 * Feeds mutated input to one target. Times are processor time, which a busy machine does not add to.
 * @throws {Error} At the first fault, with the input and the command that repeats it.
 */
export async function fuzz(
  name: string,
  { seed, from, cases }: Run,
): Promise<{ accepted: number; slowestMs: number }> {
  const target = TARGETS[name];
  const totals = { accepted: 0, slowestMs: 0 };
  for (let index = from; index < from + cases; index++) {
    const random = randomFor(seed, index);
    const input = mutant(target, random);
    const start = process.cpuUsage();
    try {
      if (await target.check(input, random)) totals.accepted++;
    } catch (cause) {
      const command = `deno task fuzz ${name} --seed ${seed} --from ${index} --cases 1`;
      throw new Error(`Repeat with: ${command}\nInput in hex: ${input.toHex()}`, { cause });
    }
    const { user, system } = process.cpuUsage(start);
    totals.slowestMs = Math.max(totals.slowestMs, (user + system) / 1000);
  }
  return totals;
}
