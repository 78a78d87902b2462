import { dirname } from "node:path";
import { AGENT, type AgentConfig } from "./agent.ts";
import { CONTROLLER, type ControllerConfig } from "./controller.ts";
import { load, type Loaded } from "./load.ts";
import type { Role } from "./role.ts";

/** Files by absolute path. A string alone is the daemon's main file. */
type Files = string | Uint8Array | Record<string, string | Uint8Array>;

interface Extras {
  variables?: Record<string, string>;
  flags?: Record<string, string>;
}

type Result<Config> = Loaded<Config> & { warnings: string[]; notices: string[] };

/** Loads from a temporary root, which the messages are then rid of. */
function loadFiles<Config>(role: Role<Config>, files: Files, extras: Extras): Result<Config> {
  const root = Deno.makeTempDirSync();
  const unroot = (text: string): string => text.replaceAll(root, "");
  const isOne = typeof files === "string" || files instanceof Uint8Array;
  try {
    for (const [path, content] of Object.entries(isOne ? { [role.file]: files } : files)) {
      Deno.mkdirSync(dirname(root + path), { recursive: true });
      const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
      Deno.writeFileSync(root + path, bytes);
    }
    const flags = new Map(Object.entries(extras.flags ?? {}));
    if (flags.has("config")) flags.set("config", root + flags.get("config"));
    const variables = new Map(Object.entries(extras.variables ?? {}));
    const { config, settings } = load(role, { root, hostname: "this-host", variables, flags });
    const { warnings, notices } = settings;
    return { config, settings, warnings: warnings.map(unroot), notices: notices.map(unroot) };
  } catch (error) {
    if (error instanceof Error) error.message = unroot(error.message);
    throw error;
  } finally {
    Deno.removeSync(root, { recursive: true });
  }
}

export function loadController(files: Files, extras: Extras = {}): Result<ControllerConfig> {
  return loadFiles(CONTROLLER, files, extras);
}

export function loadAgent(files: Files, extras: Extras = {}): Result<AgentConfig> {
  return loadFiles(AGENT, files, extras);
}
