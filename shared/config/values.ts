// The types that a key's value can have.
import { withUnitSuffix } from "../api/unit_types.ts";
import { MAX_TIMER_MS } from "../async/timers.ts";
import { messageOf } from "../text/errors.ts";
import { excerpt } from "../text/excerpt.ts";
import { globMatcher } from "../text/glob.ts";
import { parseBoolean } from "../text/literals.ts";
import { nearest } from "../text/nearest.ts";
import { parseDuration } from "../text/time.ts";

export interface ValueType<T> {
  /** Set where the file's syntax depends on it. Repeating a `list` adds to it. */
  shape?: "list" | "hosts" | "addresses";
  /**
   * Reads a value, which is never empty. Calls `warn` for one it can still work with.
   *
   * @throws {RangeError} For one it cannot.
   */
  parse(text: string, warn: (cause: string) => void): T;
}

const QUOTES: Record<string, string> = { '"': '"', "'": "'", "“": "”", "‘": "’" };

/** Where the quotation that `text` opens with ends, or -1. */
export function closingQuote(text: string): number {
  const start = text.search(/\S/);
  const closing = QUOTES[text[start]];
  return closing === undefined ? -1 : text.indexOf(closing, start + 1);
}

export function unquote(text: string): string {
  return text !== "" && closingQuote(text) === text.length - 1 ? text.slice(1, -1).trim() : text;
}

export const anyText: ValueType<string> = { parse: (text) => text };

export const absolutePath: ValueType<string> = {
  parse(text): string {
    if (text.startsWith("/")) return text;
    throw new RangeError(`Invalid path '${excerpt(text)}': expected one that starts with '/'`);
  },
};

/** A misspelling counts as false, as in BlueChi 1.2.2. For these keys, false is the safe value. */
export const boolean: ValueType<boolean> = {
  parse(text, warn): boolean {
    const value = parseBoolean(text);
    if (value === undefined) warn(`'${excerpt(text)}' is neither true nor false; using false`);
    return value ?? false;
  },
};

/** For a switch that protects something, where a guess could leave it off. */
export const strictBoolean: ValueType<boolean> = {
  parse(text): boolean {
    const value = parseBoolean(text);
    if (value !== undefined) return value;
    throw new RangeError(`Invalid value '${excerpt(text)}': expected true or false`);
  },
};

/** One of `words`, in any letter case. Anything else means `fallback`. */
export function oneOf<T extends string>(words: readonly T[], fallback: T): ValueType<T> {
  return {
    parse(text, warn): T {
      const word = words.find((candidate) => candidate.toLowerCase() === text.toLowerCase());
      if (word !== undefined) return word;
      const guess = nearest(text, words);
      const hint = guess ? `did you mean ${guess}?` : `expected ${words.join(", ")}`;
      warn(`'${excerpt(text)}' is not known (${hint}); using ${fallback}`);
      return fallback;
    },
  };
}

export function integer(noun: string, min: number, max: number): ValueType<number> {
  return {
    parse(text): number {
      const value = readInteger(text);
      if (value >= min && value <= max) return value;
      throw invalidNumber(noun, text, `a whole number from ${min} to ${max}`);
    },
  };
}

/** A number for which zero and everything below it mean "off". */
export function amount(noun: string, unit: string): ValueType<number> {
  return {
    parse(text): number {
      const value = readInteger(text);
      if (Number.isNaN(value)) throw invalidNumber(noun, text, `a whole number of ${unit}`);
      return Math.max(0, Math.min(value, MAX_TIMER_MS));
    },
  };
}

export function milliseconds(noun: string): ValueType<number> {
  const { parse } = amount(noun, "milliseconds, or a time such as 2s");
  return {
    parse(text, warn): number {
      const withUnit = /[a-z]$/.test(text) ? Math.ceil(parseDuration(text)) : NaN;
      if (withUnit <= MAX_TIMER_MS) return withUnit;
      const value = parse(text, warn);
      if (value > 0 && value <= 30) {
        warn(`this is ${value} milliseconds; for ${value} seconds write ${value * 1000}`);
      }
      return value;
    },
  };
}

export const nodeNames: ValueType<readonly string[]> = {
  shape: "list",
  parse(text, warn): string[] {
    const names = [...new Set(splitItems(text, ","))];
    const odd = names.find((name) => /[\s;"'[\]*]/.test(name));
    if (odd !== undefined) {
      warn(`'${excerpt(odd)}' is taken as one node's exact name; separate names with commas`);
    }
    return names;
  },
};

/** Such a name needs no quoting, and can be told from a glob. */
export function isGroupName(text: string): boolean {
  return /^\w[\w.-]{0,63}$/.test(text);
}

export const GROUP_NAME_RULE = "up to 64 letters, digits, '_', '.' and '-'";

export const groupNames: ValueType<readonly string[]> = {
  shape: "list",
  parse(text): string[] {
    const names = [...new Set(splitItems(text, /[,\s]/))];
    const odd = names.find((name) => !isGroupName(name));
    if (odd === undefined) return names;
    throw new RangeError(`Invalid group '${excerpt(odd)}': expected ${GROUP_NAME_RULE}`);
  },
};

/** Separated by commas or spaces. As in systemctl, a name without a suffix is a service's. */
export const unitGlobs: ValueType<readonly string[]> = {
  shape: "list",
  parse: (text) =>
    splitItems(text, /[,\s]/).map((item) => {
      if (!/^[\w:.\\@*?![\]-]+$/.test(item)) {
        throw new RangeError(`Invalid unit '${excerpt(item)}': expected a name or a glob`);
      }
      try {
        globMatcher(item, { classes: true });
      } catch (error) {
        throw new RangeError(messageOf(error));
      }
      return withUnitSuffix(item);
    }),
};

export const host: ValueType<string> = {
  shape: "hosts",
  parse: (text) => /^\[(.*)\]$/.exec(text)?.[1] ?? text,
};

export const hosts: ValueType<readonly string[]> = {
  shape: "hosts",
  parse(text, warn): string[] {
    const items = splitItems(text, ",").map((item) => host.parse(item, warn));
    if (items.length === 0) throw new RangeError(`Invalid host list '${excerpt(text)}'`);
    // Only a warning: like any name that does not resolve, it is tried again and again.
    const odd = items.find((item) => /[\s;/]|^[^:]*:\d+$|\]:\d+$/.test(item));
    if (odd !== undefined) {
      warn(`'${excerpt(odd)}' is not a host; separate hosts with commas, and use ControllerPort`);
    }
    return items;
  },
};

export const addresses: ValueType<string> = {
  shape: "addresses",
  parse(text): string {
    const items = splitItems(text, ";").map((address) => splitItems(address, ",").join(","));
    if (items.length === 0) throw new RangeError(`Invalid address list '${excerpt(text)}'`);
    return items.join(";");
  },
};

function splitItems(text: string, separator: string | RegExp): string[] {
  return text.split(separator).map((item) => unquote(item.trim())).filter((item) => item !== "");
}

function readInteger(text: string): number {
  // Adding zero turns "-0" into 0.
  return /^[+-]?\d+$/.test(text) ? Number(text) + 0 : NaN;
}

function invalidNumber(noun: string, text: string, expected: string): RangeError {
  return new RangeError(`Invalid ${noun} format '${excerpt(text)}': expected ${expected}`);
}
