import { Random } from "../random.ts";

/** The draws that the generators share. */
export class Dice extends Random {
  chance(percent: number): boolean {
    return this.below(100) < percent;
  }

  /** Keeps each choice with this chance. */
  some<T>(choices: readonly T[], percent: number): T[] {
    return choices.filter(() => this.chance(percent));
  }
}
