import type { KeyTable } from "./keys.ts";
import type { Role } from "./role.ts";
import type { Section, Settings } from "./settings.ts";

const COMMENT_COLUMN = 40;

/** A key with the value that holds for it. */
export interface EffectiveSetting {
  /** Empty for the daemon's own section. */
  readonly node: string;
  readonly key: string;
  readonly value: string;
  /** `file:line`, a variable, a flag or `default`. */
  readonly origin: string;
}

/** Every key of the daemon's section, and then of each `[node NAME]`. */
export function effectiveSettings(role: Role, { main, nodes }: Settings): EffectiveSetting[] {
  const list = (node: string, section: Section, keys: KeyTable): EffectiveSetting[] =>
    Object.entries(section.read(keys, { silent: true })).map(([key, value]) => {
      return { node, key, value: `${value ?? ""}`, origin: section.get(key)?.origin ?? "default" };
    });
  return [
    ...list("", main, role.keys),
    ...[...nodes].flatMap(([name, section]) => list(name, section, role.nodeKeys ?? {})),
  ];
}

/** The same as the lines of a config file, each with its origin as a comment. */
export function describe(role: Role, settings: Settings): string[] {
  const sections = Map.groupBy(effectiveSettings(role, settings), ({ node }) => node);
  return [...sections].flatMap(([node, entries]) => [
    ...node === "" ? [`[${role.program}]`] : ["", `[node ${node}]`],
    ...entries.map(({ key, value, origin }) =>
      `${`${key}=${value}`.padEnd(COMMENT_COLUMN)} # ${origin}`
    ),
  ]);
}
