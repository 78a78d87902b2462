import { reusingDirectories, syncDirectories } from "../../../shared/files/directory.ts";
import { placeFile } from "../../../shared/files/draft.ts";
import { bytesOf, stateOf, statusOf } from "../../../shared/files/file_state.ts";
import type { Content, ManifestEntry } from "../../../shared/files/manifest.ts";
import { ensureDirectory, realPath } from "../../../shared/files/replace.ts";
import { checkRoom } from "../../../shared/files/room.ts";
import { type Bytes, fileAt, type FileSource } from "../../../shared/files/source.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { removeTree } from "../deployments/store.ts";

type FileContent = Content & { type: "file" };

/** A directory of files' contents, each named by its hash. */
export class Blobs {
  readonly #directory: string;

  constructor(directory: string) {
    ensureDirectory(directory, 0o700);
    this.#directory = realPath(directory);
  }

  pathOf({ sha256 }: FileContent): string {
    return `${this.#directory}/${sha256}`;
  }

  /**
   * Asks for those of the offered files that are not here yet.
   * @param present The entries of the release in effect.
   */
  async fetch(
    source: FileSource,
    present: readonly ManifestEntry[],
    isWanted: (entry: ManifestEntry) => boolean = () => true,
  ): Promise<void> {
    using _ = reusingDirectories();
    const missing = new Map<string, number>();
    for (const [index, entry] of source.entries.entries()) {
      if (entry.type === "file" && isWanted(entry) && !this.has(entry)) {
        missing.set(entry.sha256, index);
      }
    }
    const indexes = [...missing.values()];
    const files = indexes.map((index) => fileAt(source.entries, index));
    checkRoom(files.map((file) => ({ path: this.pathOf(file), bytes: file.size })));
    const blobs = new Map(present.map((it) => [it.path, it.type === "file" && this.pathOf(it)]));
    const wanted = files.map(({ path }, at) => (
      { index: indexes[at], earlier: blobs.get(path) || `/${path}` }
    ));
    if (wanted.length > 0) await source.request?.(wanted);
    for (const [at, file] of files.entries()) await this.add(file, source.read(indexes[at]));
  }

  async add({ type, size, sha256 }: FileContent, bytes: Bytes): Promise<void> {
    const content = { type, size, sha256 };
    await placeFile(this.pathOf(content), { ...content, mode: 0o600 }, bytes);
  }

  sync(): void {
    syncDirectories([this.#directory]);
  }

  read(content: FileContent): Bytes {
    return bytesOf(this.pathOf(content), content.size);
  }

  /** @throws {UserError} If the content is missing or damaged. The next deployment then asks for it. */
  require(content: FileContent, path: string): void {
    const kept = stateOf(this.pathOf(content));
    if (kept?.type === "file" && kept.sha256 === content.sha256) return;
    removeTree(this.pathOf(content));
    throw new UserError(`the node's copy of ${path} is damaged: deploy the release again`);
  }

  has(content: FileContent): boolean {
    return statusOf(this.pathOf(content)) !== undefined;
  }
}
