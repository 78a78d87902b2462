import { UserError } from "../text/errors.ts";
import { excerpt } from "../text/excerpt.ts";
import { nearest } from "../text/nearest.ts";
import { type Assignment, type IniSection, parseIni } from "./ini.ts";
import { findKey, type KeyTable, SECTIONS } from "./keys.ts";
import type { Role } from "./role.ts";
import type { Section, Setting, Settings } from "./settings.ts";
import { unquote } from "./values.ts";

export interface ConfigFile {
  path: string;
  bytes: Uint8Array;
  /** How old the spelling of this file's name is. An old section or key name adds to that. */
  age: number;
}

/** Where a section's assignments go. */
interface Destination {
  section: Section;
  keys: KeyTable;
  age: number;
}

export const AGE = { formerKey: 1, formerSection: 2, formerSource: 4, vendor: 8 } as const;

const ANY_DAEMON = /^(?:(?:bluechi|hirte)(?:-agent)?|bluechi-controller|node\s.*)$/i;
const TLS_KEYS = Object.values(SECTIONS).flatMap(Object.keys).filter((key) => key.includes("TLS"));

/**
 * Lays one file over `settings`.
 *
 * @throws {UserError} For a syntax error, or a protecting key that would go unheeded.
 */
export function applyFile(settings: Settings, role: Role, file: ConfigFile): void {
  const sections = parseIni(file.bytes, file.path, settings.warn);
  const destinations = sections.map((section) => destinationOf(settings, role, file, section));
  const isForThisDaemon = destinations.some((destination) => destination !== undefined);
  const setHere = new Set<Setting | undefined>();

  for (const [index, { name, line, assignments }] of sections.entries()) {
    const destination = destinations[index];
    if (destination) {
      for (const assignment of assignments) {
        setHere.add(assign(settings, destination, assignment, file.path, setHere));
      }
      continue;
    }
    // One file may serve both daemons.
    if (assignments.length === 0 || (isForThisDaemon && ANY_DAEMON.test(name ?? ""))) continue;
    const cause = whyIgnored(role, name);
    for (const { key, line } of assignments) {
      refuseLostProtection(`${file.path}:${line}`, key, cause);
    }
    settings.warn(`${file.path}:${name === undefined ? assignments[0].line : line}: ${cause}`);
  }
}

function destinationOf(
  settings: Settings,
  role: Role,
  { path, age }: ConfigFile,
  { name = "", line }: IniSection,
): Destination | undefined {
  const lowerCase = name.toLowerCase();
  if (lowerCase === role.program) return { section: settings.main, keys: role.keys, age };
  if (role.formerSections.includes(lowerCase)) {
    settings.noteFormer(`${path}:${line}`, `[${lowerCase}]`, `[${role.program}]`);
    return { section: settings.main, keys: role.keys, age: age + AGE.formerSection };
  }
  if (!role.nodeKeys || !/^node\s/.test(lowerCase)) return undefined;
  const node = unquote(name.slice("node".length).trim());
  return node === "" ? undefined : { section: settings.node(node), keys: role.nodeKeys, age };
}

function assign(
  settings: Settings,
  { section, keys, age }: Destination,
  { key: spelling, value, line }: Assignment,
  path: string,
  setInThisFile: ReadonlySet<Setting | undefined>,
): Setting | undefined {
  const origin = `${path}:${line}`;
  const key = findKey(spelling);
  if (!key || !(key.name in keys)) {
    const cause = whyUnknown(spelling, keys);
    refuseLostProtection(origin, spelling, cause);
    settings.warn(`${origin}: ${cause}`);
    return undefined;
  }
  const setting = { text: value, origin, age };
  if (key.formerly?.toLowerCase() === spelling.toLowerCase()) {
    settings.noteFormer(origin, key.formerly, key.name);
    setting.age += AGE.formerKey;
  }
  const earlier = section.get(key.name);
  if (key.type.shape === "list" && value && earlier?.age === age && setInThisFile.has(earlier)) {
    earlier.text += `,${value}`;
    return earlier;
  }
  section.set(key.name, setting);
  return setting;
}

function whyIgnored(role: Role, section: string | undefined): string {
  if (section === undefined) return `keys must follow a section header such as [${role.program}]`;
  const isNode = role.nodeKeys && nearest(section.split(/[\s:=._-]/)[0], ["node"]);
  const guess = isNode ? "node NAME" : role.program;
  return `${role.program} does not read the section [${excerpt(section)}]; ` +
    `did you mean [${guess}]?`;
}

function whyUnknown(spelling: string, keys: KeyTable): string {
  const known = findKey(spelling)?.name;
  const home = known && Object.keys(SECTIONS).find((header) => known in SECTIONS[header]);
  if (home) return `${known} has no effect here; it belongs in ${home}`;
  const guess = nearest(spelling, Object.keys(keys));
  return `unknown key '${excerpt(spelling)}'${guess ? `; did you mean ${guess}?` : ""}`;
}

/** A mistyped key that protects something is an error: the daemon would run unprotected. */
function refuseLostProtection(origin: string, spelling: string, cause: string): void {
  if (/tls/i.test(spelling) || (!findKey(spelling) && isNearTlsKey(spelling))) {
    throw new UserError(`${origin}: ${cause} (a TLS setting is never ignored)`);
  }
  if (nearest(spelling, ["RemoteCommands", "ManagedUnits"]) !== undefined) {
    throw new UserError(`${origin}: ${cause} (a limit on the controller is never ignored)`);
  }
}

function isNearTlsKey(spelling: string): boolean {
  // Matches misspellings of "TLS" only. A bare "Port" or "CertFile" is not taken for a TLS key.
  return /tsl|lts|ssl|^tl|^require/i.test(spelling) && nearest(spelling, TLS_KEYS) !== undefined;
}
