// A unit's properties, as `systemctl show` writes them.
import type { Value, Variant } from "../../../shared/dbus/values.ts";
import { shellWord } from "../../../shared/text/shell_word.ts";
import { signalName } from "../../units/signals.ts";
import { formatAddress } from "./addresses.ts";
import { durationOrInfinity, formatNumber, timestampOrNothing } from "./format_number.ts";

/** By `si_code`, from 1. */
const ENDINGS = ["exited", "killed", "dumped", "trapped", "stopped", "continued"];
const FAMILIES: Record<number, string> = { 2: "ipv4:", 10: "ipv6:" };
const PROTOCOLS: Record<number, string> = { 6: "tcp:", 17: "udp:" };
const OPEN_FILE_FLAGS = ["read-only", "append", "truncate", "graceful"];
const MS_REC = 1n << 14n;

type ExecCommand = [
  path: string,
  argv: string[],
  flags: boolean | string[],
  start: bigint,
  startMonotonic: bigint,
  stop: bigint,
  stopMonotonic: bigint,
  pid: number,
  code: number,
  status: number,
];

function yesOrNo(value: boolean): string {
  return value ? "yes" : "no";
}

function formatCommand(
  [path, argv, flags, start, , stop, , pid, code, status]: ExecCommand,
): string {
  const ending = ENDINGS[code - 1] ?? "(null)";
  return `{ ${
    [
      `path=${path}`,
      `argv[]=${argv.join(" ")}`,
      typeof flags === "boolean" ? `ignore_errors=${yesOrNo(flags)}` : `flags=${flags.join(" ")}`,
      `start_time=[${timestampOrNothing(start) || "n/a"}]`,
      `stop_time=[${timestampOrNothing(stop) || "n/a"}]`,
      `pid=${pid}`,
      `code=${ending}`,
      `status=${status}${ending === "exited" ? "" : `/${signalName(status)}`}`,
    ].join(" ; ")
  } }`;
}

/** Writes one bit for each CPU or memory node as `0-3 8`. */
function formatBitSet(bytes: Uint8Array): string {
  const bits = Array.from({ length: 8 * bytes.length }, (_, at) => bytes[at >> 3] >> (at & 7) & 1);
  return [...bits.join("").matchAll(/1+/g)]
    .map(({ index, 0: { length } }) => length > 1 ? `${index}-${index + length - 1}` : index)
    .join(" ");
}

function formatBindRule([family, protocol, count, first]: number[]): string {
  const ports = count === 0 ? "any" : count === 1 ? first : `${first}-${first + count - 1}`;
  return `${FAMILIES[family] ?? ""}${PROTOCOLS[protocol] ?? ""}${ports}`;
}

function formatBindPath([from, to, isOptional, flags]: [string, string, boolean, bigint]): string {
  return `${isOptional ? "-" : ""}${from}:${to}${flags & MS_REC ? ":rbind" : ""}`;
}

function formatOpenFile([path, name, flags]: [string, string, bigint]): string {
  const options = OPEN_FILE_FLAGS.filter((_, bit) => flags >> BigInt(bit) & 1n).join(",");
  return `${path}:${path.endsWith(`/${name}`) ? "" : name}:${options}`.replace(/:+$/, "");
}

/** Gives the lines of a value. The table below guarantees its type. */
type Format = (value: never) => string[];

function lineEach<Item>(format: (item: Item) => string): Format {
  return (items: Item[]) => items.map(format);
}

function wordEach<Item>(format: (item: Item) => string): Format {
  return (items: Item[]) => [items.map(format).join(" ")];
}

function oneLine<Item>(format: (value: Item) => string): Format {
  return (value: Item) => [format(value)];
}

/** Each pattern is for a property's name and signature, with a space between them. */
const FORMATS: readonly (readonly [RegExp, Format])[] = [
  [/ as$/, wordEach(shellWord)],
  [/^Exec\w+ a\(sas(b|as)ttttuii\)$/, lineEach(formatCommand)],
  [/^Job \(uo\)$/, oneLine(([id]: number[]) => id === 0 ? "" : String(id))],
  [
    /^LoadError \(ss\)$/,
    oneLine(([name, text]: string[]) => name || text ? `${name} "${text}"` : ""),
  ],
  [
    / \(bas\)$/,
    oneLine(([allows, items]: [boolean, string[]]) => (allows ? "" : "~") + items.join(" ")),
  ],
  [/ \(bs\)$/, oneLine(([isOptional, text]: [boolean, string]) => (isOptional ? "-" : "") + text)],
  [
    /ExitStatus \(aiai\)$/,
    oneLine(([codes, signals]: number[][]) => [...codes, ...signals.map(signalName)].join(" ")),
  ],
  [
    /^EnvironmentFiles a\(sb\)$/,
    lineEach(([path, isOptional]: [string, boolean]) =>
      `${path} (ignore_errors=${yesOrNo(isOptional)})`
    ),
  ],
  [/^(Listen|Paths) a\(ss\)$/, lineEach(([type, place]: string[]) => `${place} (${type})`)],
  [
    /^TimersMonotonic a\(stt\)$/,
    lineEach(([base, after, next]: [string, bigint, bigint]) =>
      `{ ${base}=${durationOrInfinity(after)} ; next_elapse=${durationOrInfinity(next)} }`
    ),
  ],
  [
    /^TimersCalendar a\(sst\)$/,
    lineEach(([base, when, next]: [string, string, bigint]) =>
      `{ ${base}=${when} ; next_elapse=${timestampOrNothing(next) || "(null)"} }`
    ),
  ],
  [
    /USec a\(st\)$/,
    lineEach(([device, time]: [string, bigint]) => `${device} ${durationOrInfinity(time)}`),
  ],
  [/ a\(st\)$|^DeviceAllow a\(ss\)$/, lineEach((pair: Value[]) => pair.join(" "))],
  [/^BPFProgram a\(ss\)$/, lineEach((pair: string[]) => pair.join(":"))],
  [/^IPAddress\w+ a\(iayu\)$/, wordEach(formatAddress)],
  [/^SocketBind\w+ a\(iiqq\)$/, lineEach(formatBindRule)],
  [/^Bind\w*Paths a\(ssbt\)$/, wordEach(formatBindPath)],
  [/^TemporaryFileSystem a\(ss\)$/, wordEach((pair: string[]) => pair.filter(Boolean).join(":"))],
  [/^OpenFile a\(sst\)$/, lineEach(formatOpenFile)],
  [
    /DirectorySymlink a\(sst\)$/,
    lineEach(([from, to, flags]: [string, string, bigint]) =>
      `${from}:${to}${flags & 1n ? ":ro" : ""}`
    ),
  ],
  [/^LogExtraFields aay$/, wordEach((field: Uint8Array) => new TextDecoder().decode(field))],
  [
    /^LogFilterPatterns a\(bs\)$/,
    wordEach(([allows, pattern]: [boolean, string]) => (allows ? "" : "~") + pattern),
  ],
  [/^StandardInputData ay$/, oneLine((bytes: Uint8Array) => bytes.toBase64())],
  [/(CPUAffinity|NUMAMask|CPUs|MemoryNodes) ay$/, oneLine(formatBitSet)],
];

/** For what `systemctl` shows as `[unprintable]`, and for plain text. */
function formatAnyValue(value: Value): string {
  if (typeof value === "boolean") return yesOrNo(value);
  if (typeof value !== "object") return String(value);
  if (value instanceof Uint8Array) return value.toHex();
  if (value instanceof Map) return formatAnyValue([...value]);
  if (!Array.isArray(value)) return formatAnyValue(value.value);
  return value.map((item) =>
    Array.isArray(item) ? `{ ${item.map(formatAnyValue).join(" ; ")} }` : formatAnyValue(item)
  ).join(" ");
}

/** At least one line. Some lists, such as `ExecStart`, have one for each item. */
export function formatProperty(name: string, { signature, value }: Variant): string[] {
  if (typeof value === "number" || typeof value === "bigint") {
    return [formatNumber(name, signature, value)];
  }
  const format = FORMATS.find(([pattern]) => pattern.test(`${name} ${signature}`))?.[1];
  const lines = format?.(value as never) ?? [formatAnyValue(value)];
  return lines.length > 0 ? lines : [""];
}
