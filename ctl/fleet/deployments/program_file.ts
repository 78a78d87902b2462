import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import type { FileSource } from "../../../shared/files/source.ts";
import { attempt, messageOf, UserError } from "../../../shared/text/errors.ts";

/** Enough for the script that a self-extracting program begins with. */
const HEADER_BYTES = 64 * 1024;
const CHUNK_BYTES = 768 * 1024;
const GZIP_MAGIC = Uint8Array.of(0x1f, 0x8b, 8);
const ELF_MAGIC = "\x7fELF";
const ELF_MACHINE_AT = 18;
const ELF_MACHINES: Record<number, string> = { 62: "x86_64", 183: "aarch64" };

export interface ProgramFile {
  /** As `uname -m` has it. */
  readonly machine: string;
  /** Only the self-extracting form shows it. */
  readonly build?: string;
}

function readHeader(path: string): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  attempt("read", path, () => {
    using file = Deno.openSync(path);
    file.readSync(header);
  });
  return header;
}

/** What the beginning of a bluechi binary says about it. @throws {UserError} If it is none. */
export function identifyProgram(path: string): ProgramFile {
  const header = readHeader(path);
  const text = header.toString();
  if (text.startsWith(ELF_MAGIC)) {
    const number = header.readUInt16LE(ELF_MACHINE_AT);
    return { machine: ELF_MACHINES[number] ?? `ELF machine ${number}` };
  }
  const [, build, machine] = /^name=bluechi-(\w+)-.*\(uname -m\)" != (\w+) /ms.exec(text) ?? [];
  if (machine !== undefined) return { machine, build };
  throw new UserError(`${path} is no bluechi binary: name the one file that is copied to nodes`);
}

/**
 * The self-extracting program with its archive decompressed, which runs just as well. Only in this
 * form does it have blocks in common with the runtime on a node. Undefined for any other file.
 */
export async function withPlainArchive(path: string): Promise<FileSource | undefined> {
  const header = readHeader(path);
  const start = header.indexOf(GZIP_MAGIC);
  const script = header.subarray(0, Math.max(start, 0)).toString();
  if (!script.startsWith("#!") || !script.includes("| tar -xzof -")) return undefined;

  async function* read(): AsyncGenerator<Uint8Array> {
    yield new TextEncoder().encode(script.replace("| tar -xzof -", "| tar -xof -"));
    const gunzip = createGunzip({ chunkSize: CHUNK_BYTES });
    yield* pipeline(
      createReadStream(path, { start, highWaterMark: CHUNK_BYTES }),
      gunzip,
      () => {},
    );
  }
  const hash = createHash("sha256");
  let size = 0;
  try {
    for await (const chunk of read()) {
      hash.update(chunk);
      size += chunk.length;
    }
  } catch (error) {
    throw new UserError(`${path} is damaged (${messageOf(error)}): copy it here again`);
  }
  return {
    entries: [{ path: "", mode: 0o755, type: "file", size, sha256: hash.digest("hex") }],
    read,
  };
}
