import type { Corpus, Random } from "./mutate.ts";

/** A parser under test. */
export interface Target extends Corpus {
  /**
   * Tells whether the parser accepted the input.
   * @throws If it failed in any way but its documented one, or gave a result that cannot be right.
   */
  check(input: Uint8Array, random: Random): boolean | Promise<boolean>;
}

export function utf8(...texts: string[]): Uint8Array[] {
  return texts.map((text) => new TextEncoder().encode(text));
}

/** What `parse` returns, or undefined if it throws the error by which it refuses input. */
export function unlessRefused<T>(
  refusal: abstract new (...args: never[]) => Error,
  parse: () => T,
): T | undefined {
  try {
    return parse();
  } catch (error) {
    if (error instanceof refusal) return undefined;
    throw error;
  }
}
