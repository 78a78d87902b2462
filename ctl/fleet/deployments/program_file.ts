import { attempt, UserError } from "../../../shared/text/errors.ts";

const HEADER_BYTES = 4096;
const ELF_MAGIC = "\x7fELF";
const ELF_MACHINE_AT = 18;
const ELF_MACHINES: Record<number, string> = { 62: "x86_64", 183: "aarch64" };

export interface ProgramFile {
  /** As `uname -m` has it. */
  readonly machine: string;
  /** Only the self-extracting form shows it. */
  readonly build?: string;
}

/** What the beginning of a bluechi binary says about it. @throws {UserError} If it is none. */
export function identifyProgram(path: string): ProgramFile {
  const header = new Uint8Array(HEADER_BYTES);
  attempt("read", path, () => {
    using file = Deno.openSync(path);
    file.readSync(header);
  });
  const text = new TextDecoder().decode(header);
  if (text.startsWith(ELF_MAGIC)) {
    const number = new DataView(header.buffer).getUint16(ELF_MACHINE_AT, true);
    return { machine: ELF_MACHINES[number] ?? `ELF machine ${number}` };
  }
  const [, build, machine] = /^name=bluechi-(\w+)-.*\(uname -m\)" != (\w+) /ms.exec(text) ?? [];
  if (machine !== undefined) return { machine, build };
  throw new UserError(`${path} is no bluechi binary: name the one file that is copied to nodes`);
}
