// Whether the authority's files are whole.
import { createPrivateKey, X509Certificate } from "node:crypto";
import { readIfPresent } from "../files/replace.ts";
import { exists } from "../os/exists.ts";
import { messageOf } from "../text/errors.ts";
import { NODES_DROP_IN } from "./nodes_config.ts";
import { AUTHORITY_DIRECTORY, hasKey, readState, STATE_FILE, STATE_REMEDY } from "./state_file.ts";

const CA_REMEDY = "use 'bluechi restore' with a backup. Nothing else can bring the CA back";

/** Each message names a file, and after a colon the way out. */
export interface Damage {
  readonly state?: string;
  readonly ca?: string;
}

function parseFile<T>(path: string, parse: (text: string) => T): T | string {
  if (!exists(path)) return `${path} is missing`;
  try {
    return parse(readIfPresent(path) as string);
  } catch {
    return `${path} is damaged`;
  }
}

/** What is wrong with the CA's two files in a directory, if anything is. */
export function caFault(directory: string): string | undefined {
  const certificate = parseFile(`${directory}/ca.crt`, (text) => new X509Certificate(text));
  const key = parseFile(`${directory}/ca.key`, createPrivateKey);
  if (typeof certificate === "string" || typeof key === "string") {
    return [certificate, key].filter((it) => typeof it === "string").join(", and ");
  }
  return certificate.checkPrivateKey(key) ? undefined : `${directory}/ca.key does not fit ca.crt`;
}

/** Nothing is damaged on a machine without an authority, nor where `init` was cut off early. */
export function findDamage(): Damage {
  // `init` writes this file last.
  const written = readIfPresent(NODES_DROP_IN);
  let state = written !== undefined && !exists(STATE_FILE)
    ? `${STATE_FILE} is missing: ${STATE_REMEDY}`
    : undefined;
  let needsKey = hasKey() || /^UseAuthority=true$/m.test(written ?? "");
  try {
    // A standby's state has no addresses.
    needsKey = (readState()?.addresses.length ?? 0) > 0 || needsKey;
  } catch (error) {
    state = messageOf(error);
  }
  const ca = needsKey ? caFault(AUTHORITY_DIRECTORY) : undefined;
  return { state, ca: ca && `${ca}: ${CA_REMEDY}` };
}
