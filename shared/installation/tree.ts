import { basename, dirname, join, resolve } from "node:path";
import { Draft } from "../files/draft.ts";
import { ensureDirectory, realPath } from "../files/replace.ts";
import { exists } from "../os/exists.ts";
import { attempt, UserError } from "../text/errors.ts";
import { type InstalledFile, RPM_MARKER } from "./layout.ts";

/** The program that manages the installation under `root`, if that came in a package. */
export function packageManagerOf(root: string): "apt" | "dnf" | undefined {
  if (exists(join(root, "var/lib/dpkg/info/bluechi.md5sums"))) return "apt";
  return exists(join(root, RPM_MARKER)) ? "dnf" : undefined;
}

/** The root of an installation. No change made through it lands outside, even by a link. */
export class Tree {
  readonly root: string;
  /** Whether this is the machine's own root, whose services are to be told of changes. */
  readonly live: boolean;

  /** @throws {UserError} If the tree is not the caller's to change. */
  constructor(root: string | undefined) {
    // An unset variable in a script must not turn an image build into a live installation.
    if (root === "") throw new UserError("--root is empty: name a directory");
    this.root = resolve(root ?? "/");
    this.live = root === undefined;
    if (this.live && Deno.uid() !== 0) {
      throw new UserError("Only root can change this machine: use sudo, or --root DIR");
    }
    const manager = packageManagerOf(this.root);
    if (manager === undefined) return;
    throw new UserError(
      `These files belong to a package: upgrade the package, or run "${manager} remove bluechi"`,
    );
  }

  has(path: string): boolean {
    return exists(join(this.root, path));
  }

  list(directory: string): string[] {
    if (!this.has(directory)) return [];
    return [...Deno.readDirSync(join(this.root, directory))].map(({ name }) => name);
  }

  /** @throws {UserError} If a link leads the directory, or what exists of it, out of the tree. */
  checkInside(directory: string): void {
    if (directory === "." || this.root === "/") return;
    if (!this.has(directory)) return this.checkInside(dirname(directory));
    const path = join(this.root, directory);
    const real = attempt("follow", path, () => Deno.realPathSync(path));
    if (`${real}/`.startsWith(join(Deno.realPathSync(this.root), "/"))) return;
    throw new UserError(`${path} leads to ${real}, outside ${this.root}: make the link relative`);
  }

  makeDirectory(directory: string): void {
    ensureDirectory(join(this.root, directory));
  }

  write({ path, mode, content }: InstalledFile): void {
    const target = join(this.root, path);
    ensureDirectory(dirname(target));
    const bytes = typeof content === "string"
      ? new TextEncoder().encode(content)
      : attempt("read", content.copyOf, () => Deno.readFileSync(content.copyOf));
    using draft = new Draft(join(realPath(dirname(target)), basename(target)));
    draft.writeSync(bytes, { mode }, { syncs: this.live });
    draft.place();
  }

  /** Removes a file or a whole directory, if it is there. */
  remove(path: string): void {
    if (!this.has(path)) return;
    this.checkInside(dirname(path));
    const target = join(this.root, path);
    attempt("remove", target, () => Deno.removeSync(target, { recursive: true }));
  }

  removeIfEmpty(directory: string): void {
    if (this.list(directory).length === 0) this.remove(directory);
  }
}
