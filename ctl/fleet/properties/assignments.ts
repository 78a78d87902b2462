// Turns `Key=value`, as `systemctl set-property` takes it, into the property that systemd is sent.
import type { Value, Variant } from "../../../shared/dbus/values.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { parseBoolean } from "../../../shared/text/literals.ts";
import { didYouMean } from "../../../shared/text/nearest.ts";
import { parseNetworks } from "./addresses.ts";
import { UINT32_MAX, UINT64_MAX } from "./format_number.ts";
import {
  parseBitSet,
  parseCount,
  parseInteger,
  parseMicroseconds,
  parseShare,
  parseSize,
} from "./parse_values.ts";

/** How to read the text for one kind of property. */
interface Reader {
  readonly signature: string;
  readonly expected: string;
  readonly parse: (text: string) => Value | undefined;
  /** What an empty text resets it to. Without this, `parse` gets that text too. */
  readonly unset?: Value;
  /** It can also be a share of the machine, which is sent as the property `…Scale`. */
  readonly takesShare?: boolean;
}

const WHOLE = 10_000;

function orInfinity(parse: (text: string) => bigint | undefined): Reader["parse"] {
  return (text) => text === "infinity" ? UINT64_MAX : parse(text);
}

/** A share as a fraction of the largest 32-bit number. */
function parseScale(text: string): number | undefined {
  const share = parseShare(text) ?? Infinity;
  return share <= WHOLE ? Math.round(share * UINT32_MAX / WHOLE) : undefined;
}

function weight(least: bigint, most: bigint): Reader {
  const parse = orInfinity((text) => parseCount(text, least, most));
  return {
    signature: "t",
    expected: `a number from ${least} to ${most}`,
    parse,
    unset: UINT64_MAX,
  };
}

/** `DEVICE VALUE` adds one device to a list. */
function perDevice(expected: string, parse: Reader["parse"]): Reader {
  return {
    signature: "a(st)",
    expected: `a device's path and ${expected}`,
    unset: [],
    parse(text): Value | undefined {
      const [, device, rest = ""] = /^(\S+) (.*)$/.exec(text) ?? [];
      const value = parse(rest);
      return value === undefined ? undefined : [[device, value]];
    },
  };
}

const MEMORY: Reader = {
  signature: "t",
  expected: "a size such as 512M, a percentage up to 100%, or infinity",
  parse: orInfinity(parseSize),
  unset: UINT64_MAX,
  takesShare: true,
};
const WEIGHT = weight(1n, 10_000n);
const DURATION: Reader = {
  signature: "t",
  expected: "a time such as 30s, or infinity",
  parse: parseMicroseconds,
  unset: UINT64_MAX,
};

/** The keys whose values need more than their type to be read. The first that fits counts. */
const BY_KEY: readonly (readonly [RegExp, Reader])[] = [
  // These protect memory, so the lack of a value is zero.
  [/^(Default)?(Startup)?Memory(Min|Low)$/, { ...MEMORY, unset: 0n }],
  [/^(Startup)?Memory(High|Max|Z?SwapMax|Limit)$/, MEMORY],
  [/^TasksMax$/, {
    ...MEMORY,
    expected: "a number, a percentage up to 100%, or infinity",
    // systemctl does not take `4K`, but 0.1.0 did.
    parse: orInfinity((text) =>
      parseCount(text) ?? (/K$|M$/.test(text) ? parseSize(text) : undefined)
    ),
  }],
  [/^(Startup)?CPUWeight$/, {
    ...WEIGHT,
    expected: `${WEIGHT.expected}, or idle`,
    parse: (text) => text === "idle" ? 0n : WEIGHT.parse(text),
  }],
  [/^(Startup)?IOWeight$/, WEIGHT],
  [/^(Startup)?CPUShares$/, weight(2n, 262_144n)],
  [/^(Startup)?BlockIOWeight$/, weight(10n, 1000n)],
  [/^CPUQuota$/, {
    signature: "t",
    expected: "a percentage such as 50%",
    unset: UINT64_MAX,
    parse: (text) => BigInt(Math.round((parseShare(text) ?? 0) * 100)) || undefined,
  }],
  [/^ManagedOOMMemoryPressureLimit$/, {
    signature: "u",
    expected: "a percentage up to 100%",
    parse: parseScale,
  }],
  [/^(Block)?IODeviceWeight$/, perDevice("a weight", parseCount)],
  [/^IODeviceLatencyTargetSec$/, perDevice("a time", parseMicroseconds)],
  [
    /^(Block)?IO(Read|Write)(Bandwidth|IOPS)/,
    perDevice("a rate such as 10M", orInfinity((text) => parseSize(text, 1000n))),
  ],
  [/^DeviceAllow$/, {
    signature: "a(ss)",
    expected: "a device and any of r, w and m",
    unset: [],
    parse: (text) => [(/^(\S*) ?(.*)$/s.exec(text) as string[]).slice(1)],
  }],
  [/^IPAddress(Allow|Deny)$/, {
    signature: "a(iayu)",
    expected: "networks such as 192.0.2.0/24, or any, localhost, link-local or multicast",
    parse: parseNetworks,
  }],
  [/[a-z]Sec$/, DURATION],
  // The name that systemd holds a time under, with the value in microseconds.
  [/USec$/, { ...DURATION, expected: "microseconds, or infinity", parse: orInfinity(parseCount) }],
];

/** For the other keys. None has an `unset`: what a reset means cannot be told from a type. */
const BY_SIGNATURE: readonly Reader[] = [
  { signature: "s", expected: "text", parse: (text) => text },
  { signature: "as", expected: "words", parse: (text) => text.match(/\S+/g) ?? [] },
  { signature: "ay", expected: "numbers and ranges such as 0-3,8", parse: parseBitSet },
  { signature: "b", expected: "yes or no", parse: parseBoolean },
  {
    signature: "i",
    expected: "a whole number",
    parse: (text) => parseInteger(text, -(2 ** 31), 2 ** 31 - 1),
  },
  {
    signature: "u",
    expected: "a whole number",
    parse: (text) => parseInteger(text, 0, UINT32_MAX),
  },
  { signature: "t", expected: "a size such as 512M, or infinity", parse: orInfinity(parseSize) },
];

/** The name under which systemd holds what a unit file calls `key`. */
function propertyOf(key: string): string {
  return key === "CPUQuota" ? "CPUQuotaPerSecUSec" : key.replace(/(?<=[a-z])Sec$/, "USec");
}

/**
 * @param current The unit's properties, which tell what it has and of which type.
 * @throws {UserError} If the unit has no such property, or the value does not fit it.
 */
export function parseAssignment(
  [key, text]: readonly [string, string],
  current: ReadonlyMap<string, Variant>,
): [string, Variant] {
  const refuse = (why: string): UserError => new UserError(`Cannot set ${key}=${text}: ${why}`);
  const name = propertyOf(key);
  const type = current.get(name)?.signature;
  if (type === undefined) {
    const keys = ["CPUQuota", ...current.keys().map((it) => it.replace(/USec$/, "Sec"))];
    throw refuse(`the unit has no such property${didYouMean(key, keys)}`);
  }
  const reader = [...BY_KEY.filter(([keys]) => keys.test(key)).map(([, it]) => it), ...BY_SIGNATURE]
    .find(({ signature }) => signature === type);
  if (reader === undefined) throw refuse(`its type '${type}' can only be set through the API`);

  const scale = reader.takesShare ? parseScale(text) : undefined;
  if (scale !== undefined) return [`${name}Scale`, { signature: "u", value: scale }];
  const value = (text === "" ? reader.unset : undefined) ?? reader.parse(text);
  if (value === undefined) throw refuse(`expected ${reader.expected}`);
  return [name, { signature: type, value }];
}
