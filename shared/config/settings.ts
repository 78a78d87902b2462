import { UserError } from "../text/errors.ts";
import type { KeyTable, Values } from "./keys.ts";

/** A value as it was written, not yet parsed. Empty text stands for the default. */
export interface Setting {
  text: string;
  /** `file:line`, a variable or a flag. */
  origin: string;
  /**
   * 0 for today's spelling, and more for older ones. The newer spelling wins, whichever is read
   * last.
   */
  age: number;
}

const MAX_WARNINGS = 50;

/** The winning setting of each key of one section. */
export class Section {
  readonly #settings = new Map<string, Setting>();
  readonly #overridden = new Map<string, Setting[]>();
  readonly #warn: (message: string) => void;

  constructor(warn: (message: string) => void) {
    this.#warn = warn;
  }

  set(name: string, setting: Setting): void {
    const earlier = this.#settings.get(name);
    const wins = setting.age <= (earlier?.age ?? Infinity);
    if (wins) this.#settings.set(name, setting);
    if (earlier === undefined) return;
    const losers = this.#overridden.get(name) ?? [];
    losers.push(wins ? earlier : setting);
    this.#overridden.set(name, losers);
  }

  /** The settings of a key that another has won over. */
  overridden(name: string): readonly Setting[] {
    return this.#overridden.get(name) ?? [];
  }

  /** Where a key was last set, even if to its default. */
  originOf(name: string): string | undefined {
    return this.#settings.get(name)?.origin;
  }

  /** Undefined where the default applies. */
  get(name: string): Setting | undefined {
    const setting = this.#settings.get(name);
    return setting?.text ? setting : undefined;
  }

  /**
   * Parses every key of `table`. A value that was overridden is never looked at.
   *
   * @throws {UserError} Naming where the bad value was set.
   */
  read<Table extends KeyTable>(table: Table, { silent = false } = {}): Values<Table> {
    const values: Record<string, unknown> = {};
    for (const [name, key] of Object.entries(table)) {
      const setting = this.get(name);
      const warn = (cause: string): void => silent ? undefined : this.warn(name, cause);
      try {
        values[name] = setting ? key.type.parse(setting.text, warn) : key.default;
      } catch (error) {
        throw error instanceof RangeError ? this.error(name, error.message) : error;
      }
    }
    return values as Values<Table>;
  }

  warn(name: string, cause: string): void {
    this.#warn(this.#locate(name, cause));
  }

  error(name: string, cause: string): UserError {
    return new UserError(this.#locate(name, cause));
  }

  #locate(name: string, cause: string): string {
    return `${this.#settings.get(name)?.origin ?? "default"}: ${name}: ${cause}`;
  }
}

/** What all the layers of a daemon's configuration add up to. */
export class Settings {
  readonly warn = (message: string): void => {
    if (this.#warningCount++ < MAX_WARNINGS) this.#warnings.push(message);
  };
  readonly main: Section = new Section(this.warn);
  readonly nodes: Map<string, Section> = new Map();
  readonly #warnings: string[] = [];
  #warningCount = 0;
  readonly #notices = new Map<string, string>();

  get warnings(): string[] {
    const untold = this.#warningCount - this.#warnings.length;
    return [...this.#warnings, ...untold > 0 ? [`... and ${untold} more warnings`] : []];
  }

  /** One for each older spelling in use. */
  get notices(): string[] {
    return [...this.#notices.values()];
  }

  noteFormer(origin: string, former: string, current: string): void {
    if (this.#notices.has(former)) return;
    this.#notices.set(former, `${origin}: ${former} is an older spelling of ${current}`);
  }

  node(name: string): Section {
    let section = this.nodes.get(name);
    if (!section) this.nodes.set(name, section = new Section(this.warn));
    return section;
  }
}
