import type { Option } from "./getopt.ts";
import type { KeyTable } from "./keys.ts";
import type { Settings } from "./settings.ts";

/** All that differs between the controller's configuration and the agent's. */
export interface Role<Config = unknown> {
  /** Also the name of its section and its identifier in the journal. */
  program: string;
  summary: string;
  /** Arguments for the example in its help. */
  example: string;
  /** Flags that each set one key. */
  flags: (Option & { key: string })[];
  keys: KeyTable;
  /** The keys of `[node NAME]`, if it reads such sections. */
  nodeKeys?: KeyTable;
  vendorFile: string;
  /** This file, and each former one, has a directory of drop-ins named after it with `.d`. */
  file: string;
  /** Oldest first. */
  formerFiles: string[];
  formerSections: string[];
  /** @throws {UserError} For a bad value, or settings that contradict each other. */
  build(settings: Settings, hostname: string): Config;
}
