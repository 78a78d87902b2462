// Reaches a directory without following a link that another user controls. Every write and removal
// goes through a directory that was opened in this way just before.
import { basename, dirname, join } from "node:path";
import { attempt, UserError } from "../text/errors.ts";
import { readXattrs } from "./attributes.ts";
import { ACL } from "./change.ts";
import { Handle } from "./handle.ts";
import { AT, call, Errno, O, SystemError, unless } from "./system_calls.ts";

const MAX_LINKS = 40;
const MAX_REUSED = 8;
/** A transfer can take hours, in which someone may put another directory at the path. */
const REUSE_MS = 100;

export class UntrustedLinkError extends UserError {
  override name = "UntrustedLinkError";

  constructor(path: string) {
    super(
      `Cannot write into ${path}: it is a link that cannot be trusted. Use the path that it leads to`,
    );
  }
}

const ownUid = Deno.uid();

const reused = new Map<string, Directory>();
let [reusers, reusedUntil] = [0, 0];

function closeReused(count: number): void {
  for (const [path, directory] of reused.entries().take(count)) {
    reused.delete(path);
    directory[Symbol.dispose]();
  }
}

/**
 * Until the result is disposed, the last few directories stay open for the next file in them. It
 * is for a loop over many files that neither removes nor replaces any directory above them.
 */
export function reusingDirectories(): Disposable {
  reusers++;
  return { [Symbol.dispose]: () => closeReused(--reusers === 0 ? Infinity : 0) };
}

/** Whether another user can move something into a directory. Only root has to fear that. */
function isOpenToOthers(directory: Handle): boolean {
  const { uid, gid, mode } = directory.status();
  // With an ACL, the group's bit stands for other users and groups too.
  const isOpenToGroup = (mode & 0o020) !== 0 && (gid !== 0 || ACL in readXattrs(directory));
  return ownUid === 0 && (uid !== 0 || (mode & 0o002) !== 0 || isOpenToGroup);
}

/** An open directory. Its methods take names in it, follow no link, and throw `SystemError`. */
export class Directory extends Handle {
  /** Without any link. */
  readonly path: string;
  #holders = 1;

  /**
   * A link is followed only if it is root's or our own. Below a directory that another user can
   * change, that user could have moved it there, so it must also lead to a place in that directory.
   * @throws {SystemError | UntrustedLinkError}
   */
  static open(path: string): Directory {
    const whole = path.startsWith("/") ? path : `${Deno.cwd()}/${path}`;
    if (reusers > 0 && performance.now() > reusedUntil) {
      closeReused(Infinity);
      reusedUntil = performance.now() + REUSE_MS;
    }
    const directory = reused.get(whole) ?? Directory.#open(whole, { links: MAX_LINKS });
    if (reusers === 0) return directory;
    directory.#holders++;
    if (reused.set(whole, directory).size > MAX_REUSED) closeReused(1);
    return directory;
  }

  static #open(path: string, budget: { links: number }): Directory {
    let directory = new Directory(undefined, "/");
    for (const name of path.split("/").filter((it) => it !== "" && it !== ".")) {
      using parent = directory;
      directory = unless([Errno.NOTDIR], () => new Directory(parent, name)) ??
        parent.#follow(name, budget);
    }
    return directory;
  }

  private constructor(parent: Directory | undefined, name: string) {
    super(parent, name, O.PATH | O.DIRECTORY);
    this.path = join(parent?.path ?? "/", name);
  }

  #follow(name: string, budget: { links: number }): Directory {
    using link = new Handle(this, name);
    const [{ type, uid }, path] = [link.status(), join(this.path, name)];
    if (type !== "link") throw new SystemError(Errno.NOTDIR);
    if ((uid !== 0 && uid !== ownUid) || --budget.links < 0) throw new UntrustedLinkError(path);
    const [target, boundary] = [link.linkTarget(), this.#deepestOpenToOthers()];
    const found = Directory.#open(
      target.startsWith("/") ? target : `${this.path}/${target}`,
      budget,
    );
    if (boundary === undefined || isWithin(found.path, boundary)) return found;
    found[Symbol.dispose]();
    throw new UntrustedLinkError(path);
  }

  #deepestOpenToOthers(): string | undefined {
    if (isOpenToOthers(this)) return this.path;
    if (this.path === "/") return undefined;
    using parent = new Directory(this, "..");
    return parent.#deepestOpenToOthers();
  }

  /** Undefined if nothing has this name. */
  find(name: string): Handle | undefined {
    return Handle.find(this, name);
  }

  makeDirectory(name: string): Handle {
    call("mkdirat", this.fd, name, 0o700);
    return new Handle(this, name, O.RDONLY | O.DIRECTORY);
  }

  makeLink(name: string, target: string): Handle {
    call("symlinkat", target, this.fd, name);
    return new Handle(this, name);
  }

  hardLink(name: string, newName: string): void {
    call("linkat", this.fd, name, this.fd, newName, 0);
  }

  rename(name: string, newName: string): void {
    call("renameat", this.fd, name, this.fd, newName);
  }

  /** Removes a file or a link, if it is there. */
  remove(name: string): void {
    // On a read-only file system, even removing what is not there fails.
    using found = this.find(name);
    if (found) call("unlinkat", this.fd, name, 0);
  }

  removeDirectory(name: string): void {
    call("unlinkat", this.fd, name, AT.REMOVEDIR);
  }

  override [Symbol.dispose](): void {
    if (--this.#holders === 0) super[Symbol.dispose]();
  }

  /** Makes the names in it outlast a power cut. */
  override sync(): void {
    using readable = new Handle(this, ".", O.RDONLY | O.DIRECTORY);
    readable.sync();
  }
}

export function isWithin(path: string, directory: string): boolean {
  return `${path}/`.startsWith(join(directory, "/"));
}

/** Does something to the name at `path`. @throws {UserError} That names the path and the cause. */
export function atPath<T>(
  verb: string,
  path: string,
  action: (parent: Directory, name: string) => T,
): T {
  return attempt(verb, path, () => {
    using parent = Directory.open(dirname(path));
    return action(parent, basename(path) || ".");
  });
}

/** What is at `path`. Undefined if it, or its directory, is missing. @throws {UserError} */
export function findPath(path: string): Handle | undefined {
  return attempt("read", path, () => {
    using parent = unless([Errno.NOENT, Errno.NOTDIR], () => Directory.open(dirname(path)));
    return parent?.find(basename(path) || ".");
  });
}

/** The path of a directory, without links. Undefined if there is none. @throws {UserError} */
export function realDirectory(path: string): string | undefined {
  return attempt("follow", path, () => {
    using directory = unless([Errno.NOENT, Errno.NOTDIR], () => Directory.open(path));
    return directory?.path;
  });
}

/** Makes the names in these directories outlast a power cut. @throws {UserError} */
export function syncDirectories(paths: Iterable<string>): void {
  for (const path of new Set(paths)) {
    attempt("sync", path, () => {
      using directory = Directory.open(path);
      directory.sync();
    });
  }
}

/** The directories that hold these paths. */
export function parentsOf(files: readonly { readonly path: string }[]): string[] {
  return [...new Set(files.map(({ path }) => dirname(path)))];
}
