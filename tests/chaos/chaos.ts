import { Checker } from "./checker.ts";
import { checkQuietEnd } from "./quiet_end.ts";
import { Random } from "./random.ts";
import { describeStrike, planRound, playRound } from "./round.ts";
import { buildStage } from "./stage.ts";

export interface ChaosOptions {
  seed: number;
  faults: number;
  /** For `problems` at the end, which otherwise takes minutes to forget the faults. */
  thresholds?: string;
  print(line: string): void;
}

/**
 * Plays rounds until `faults` have struck, and returns how many there were of each kind. The seed
 * fixes what is done and when; how the machine interleaves it differs from run to run.
 * @throws {BrokenPromise} At the first one, once the nodes' journals are printed.
 */
export async function runChaos({ seed, faults, thresholds = "", print }: ChaosOptions) {
  print(`Seed ${seed}`);
  const random = new Random(seed);
  const kinds = new Map<string, number>();
  await using fleet = await buildStage(seed);
  using checker = await Checker.of(fleet);
  try {
    for (let struck = 0; struck < faults;) {
      const strikes = planRound(random, faults - struck);
      for (const strike of strikes) {
        kinds.set(strike.fault.name, (kinds.get(strike.fault.name) ?? 0) + 1);
      }
      struck += strikes.length;
      print(`${String(struck).padStart(5)}  ${strikes.map(describeStrike).join("; ")}`);
      await playRound(fleet, checker, strikes, random.fork());
    }
    await checker.checkHealed();
    await checkQuietEnd(fleet, thresholds);
  } catch (error) {
    print(await fleet.report(150));
    throw error;
  }
  return { kinds, ...checker.tally };
}
