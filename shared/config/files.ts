// A daemon's config files, for the programs that set the daemon up.
import { currentLoadContext, load, type Loaded } from "./load.ts";
import type { Role } from "./role.ts";

/** What a daemon's files say. @throws {UserError} */
export function loadConfig<Config>(role: Role<Config>): Loaded<Config> {
  return load(role, { ...currentLoadContext(new Map()), variables: new Map() });
}

/** The text of one section of a config file. */
export function section(
  title: string,
  settings: Record<string, string | number | boolean>,
): string {
  return `[${title}]\n${
    Object.entries(settings).map(([key, value]) => `${key}=${value}\n`).join("")
  }`;
}
