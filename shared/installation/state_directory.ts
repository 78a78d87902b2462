import { statfsSync } from "node:fs";
import { dirname } from "node:path";
import { isWithin } from "../files/directory.ts";
import { bytesOf } from "../files/file_state.ts";
import { exists } from "../os/exists.ts";

/** Where a machine keeps its keys, its authority and its deployments. */
export const STATE_DIRECTORY = "/var/lib/bluechi";

const IN_MEMORY = { tmpfs: 0x01021994, ramfs: 0x858458f6 };
const OVERLAY = 0x794c7630;
const MAX_MOUNT_TABLE_BYTES = 4 * 1024 * 1024;

/** The directory that takes the writes to the overlay that holds `path`, if we can see it. */
function upperDirectoryOf(path: string): string | undefined {
  const table = [
    ...bytesOf(`/proc/${Deno.pid}/mounts`, MAX_MOUNT_TABLE_BYTES).map((part) =>
      new TextDecoder().decode(part)
    ),
  ];
  const mount = table.join("").split("\n").map((line) => line.split(" "))
    .findLast(([, point]) => point !== undefined && isWithin(path, point));
  const upper = /\bupperdir=([^,]+)/.exec(mount?.[3] ?? "")?.[1];
  return upper !== undefined && exists(upper) ? upper : undefined;
}

function isInMemory(path: string): boolean {
  if (!exists(path)) return isInMemory(dirname(path));
  const { type } = statfsSync(path);
  const upper = type === OVERLAY ? upperDirectoryOf(Deno.realPathSync(path)) : undefined;
  return Object.values(IN_MEMORY).includes(upper ? statfsSync(upper).type : type);
}

/** A warning and its remedy, if the state will not outlast this boot. */
export function volatileStateWarning(): [problem: string, remedy: string] | undefined {
  try {
    if (!isInMemory(STATE_DIRECTORY)) return undefined;
  } catch {
    // Whoever then uses the directory reports why it cannot be read.
    return undefined;
  }
  return [
    `${STATE_DIRECTORY} is in memory, so the next boot loses its keys and its deployments' records`,
    "Mount persistent storage there",
  ];
}

/** For what cut transfers leave. Root ignores its environment, which under sudo can be a user's. */
export function partialsDirectory(): string {
  const cache = Deno.env.get("XDG_CACHE_HOME") || `${Deno.env.get("HOME") ?? ""}/.cache`;
  // dist/root/usr/lib/tmpfiles.d/bluechi.conf has the first path too.
  return Deno.uid() === 0 ? `${STATE_DIRECTORY}/partial` : `${cache}/bluechi/partial`;
}
