// A shell cannot ask the kernel for executable memory, but it can have the dynamic loader try. This
// makes the library that the launcher gives it. The library holds no code.
import type { Target } from "./targets.ts";

type Field = [bytes: 1 | 2 | 4 | 8, value: number];

const ELF_HEADER_BYTES = 64;
const PROGRAM_HEADER_BYTES = 56;
/** One entry of zeroes, which ends the section. */
const DYNAMIC_SECTION_BYTES = 16;
const DYNAMIC_SECTION_AT = ELF_HEADER_BYTES + 3 * PROGRAM_HEADER_BYTES;
const FILE_BYTES = DYNAMIC_SECTION_AT + DYNAMIC_SECTION_BYTES;
/** arm64 kernels may use pages this large. */
const PAGE_BYTES = 65_536;

const ET_DYN = 3;
const [PT_LOAD, PT_DYNAMIC, PT_GNU_STACK] = [1, 2, 0x6474e551];
const [PF_X, PF_W, PF_R] = [1, 2, 4];

function elfHeader(machine: number): Field[] {
  const identity: Field[] = [[4, 0x464c457f], [1, 2], [1, 1], [1, 1], [1, 0], [8, 0]];
  const kind: Field[] = [[2, ET_DYN], [2, machine], [4, 1]];
  const offsets: Field[] = [[8, 0], [8, ELF_HEADER_BYTES], [8, 0], [4, 0]];
  const tables: Field[] = [[2, ELF_HEADER_BYTES], [2, PROGRAM_HEADER_BYTES], [2, 3], [2, 0], [
    4,
    0,
  ]];
  return [...identity, ...kind, ...offsets, ...tables];
}

function programHeader(type: number, flags: number, at: number, bytes: number): Field[] {
  const alignment = type === PT_LOAD ? PAGE_BYTES : 8;
  return [[4, type], [4, flags], [8, at], [8, at], [8, at], [8, bytes], [8, bytes], [8, alignment]];
}

/** A 64-bit, little-endian ELF library whose one segment is both writable and executable. */
export function execmemProbe({ elfMachine }: Target): Uint8Array {
  const fields = [
    ...elfHeader(elfMachine),
    ...programHeader(PT_LOAD, PF_R | PF_W | PF_X, 0, FILE_BYTES),
    ...programHeader(PT_DYNAMIC, PF_R | PF_W, DYNAMIC_SECTION_AT, DYNAMIC_SECTION_BYTES),
    ...programHeader(PT_GNU_STACK, PF_R | PF_W, 0, 0),
  ];
  const file = new Uint8Array(FILE_BYTES);
  let at = 0;
  for (const [bytes, value] of fields) {
    for (let byte = 0; byte < bytes; byte++) file[at++] = Math.floor(value / 256 ** byte) % 256;
  }
  return file;
}
