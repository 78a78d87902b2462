/** The options of one command line, by long name. */
export class Options {
  readonly #given: readonly (readonly [name: string, value: string])[];

  constructor(given: readonly (readonly [name: string, value: string])[]) {
    this.#given = given;
  }

  has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  /** The last value given. A switch has the empty string. */
  get(name: string): string | undefined {
    return this.all(name).at(-1);
  }

  /** The same, for an option that has a default. */
  value(name: string): string {
    const value = this.get(name);
    if (value === undefined) throw new Error(`--${name} has no default`);
    return value;
  }

  all(name: string): string[] {
    return this.#given.filter(([given]) => given === name).map(([, value]) => value);
  }

  /** Every value given, split at commas. */
  list(name: string): string[] {
    return this.all(name).flatMap(splitList);
  }
}

export function splitList(text: string): string[] {
  return text.split(",").filter((item) => item !== "");
}
