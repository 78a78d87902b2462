import type { KeyTable } from "./keys.ts";
import type { Role } from "./role.ts";
import type { Section, Settings } from "./settings.ts";

const COMMENT_COLUMN = 40;

/** The effective settings as the lines of a config file, each with its origin as a comment. */
export function describe(role: Role, settings: Settings): string[] {
  const lines = [`[${role.program}]`, ...describeSection(settings.main, role.keys)];
  for (const [name, section] of settings.nodes) {
    lines.push("", `[node ${name}]`, ...describeSection(section, role.nodeKeys ?? {}));
  }
  return lines;
}

function describeSection(section: Section, keys: KeyTable): string[] {
  return Object.entries(section.read(keys, { silent: true })).map(([name, value]) =>
    `${name}=${value ?? ""}`.padEnd(COMMENT_COLUMN) + ` # ${section.get(name)?.origin ?? "default"}`
  );
}
