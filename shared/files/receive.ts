// The receiving side of `bluechi ctl cp`, on a node or on the operator's machine.
import { basename, dirname, join, resolve } from "node:path";
import { attempt, UserError } from "../text/errors.ts";
import type { Copied, CopySettings } from "./copy.ts";
import { resolveOwner } from "./owner.ts";
import { needsBytes, planChanges, type PlannedChange } from "./plan.ts";
import { checkRoom, sizeOf } from "./room.ts";
import type { FileSource } from "./source.ts";
import { Draft, makeDirectory, syncDirectoriesOf } from "./write.ts";

export interface ReceiveOptions extends CopySettings {
  /** The sender may have put links here with an earlier copy, so none is followed. */
  readonly distrustsSender?: boolean;
}

function isDirectory(path: string): boolean {
  try {
    return Deno.statSync(path).isDirectory;
  } catch {
    return false;
  }
}

/** As with `cp`, the copy goes into a directory. A path that ends in a slash is made one. */
function destinationOf({ path, name, dryRun }: CopySettings): string {
  if (path.endsWith("/") && !dryRun) {
    attempt("create", path, () => Deno.mkdirSync(path, { recursive: true }));
  }
  if (isDirectory(path)) return join(attempt("follow", path, () => Deno.realPathSync(path)), name);
  if (path.endsWith("/")) return resolve(path, name);
  if (isDirectory(dirname(path))) return resolve(path);
  const way = `name it with a slash at its end, as in ${dirname(path)}/, to create it`;
  throw new UserError(
    `Cannot write ${basename(path)}: there is no directory ${dirname(path)}; ${way}`,
  );
}

async function place(
  { path, after }: PlannedChange,
  bytes?: AsyncIterable<Uint8Array>,
): Promise<void> {
  if (after.type === "directory") return makeDirectory(path, after);
  using draft = new Draft(path);
  await draft.write(after, bytes);
  draft.place();
}

/** Takes what is on offer and not here yet. Each file appears whole. @throws {UserError} */
export async function receiveCopy(
  source: FileSource,
  options: ReceiveOptions,
): Promise<Copied> {
  const owner = await resolveOwner(options.owner);
  const path = destinationOf(options);
  const changes = await planChanges(path, source.entries, {
    modeOf: (offered, present) => options.mode ?? present ?? offered,
    owner,
    followsLinks: !options.distrustsSender,
  });
  checkRoom(changes.map(({ path, after }) => ({ path, bytes: sizeOf(after) })));
  const wanted = changes.filter(needsBytes);
  const sentBytes = wanted.reduce((sum, { after }) => sum + sizeOf(after), 0);
  await source.request?.(options.dryRun ? [] : wanted.map(({ index }) => index));
  if (options.dryRun) return { path, changed: changes.length, sentBytes };

  for (const change of changes) {
    await place(change, needsBytes(change) ? source.read(change.index) : undefined);
  }
  syncDirectoriesOf(changes);
  return { path, changed: changes.length, sentBytes };
}
