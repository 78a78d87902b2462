// The three blocks of the pcapng format that a capture needs, little-endian.
const Block = { Section: 0x0a0d0d0a, Interface: 1, Packet: 6 } as const;
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const VERSION_1_0 = 1;
const UNKNOWN_LENGTH = [0xffff_ffff, 0xffff_ffff];
const LINKTYPE_DBUS = 231;

/** A block begins and ends with its length, and is padded to four bytes. */
function block(type: number, words: number[], data: Uint8Array = new Uint8Array(0)): Uint8Array {
  const dataAt = 8 + words.length * 4;
  const bytes = new Uint8Array(dataAt + Math.ceil(data.length / 4) * 4 + 4);
  const view = new DataView(bytes.buffer);
  [type, bytes.length, ...words].forEach((word, at) => view.setUint32(at * 4, word, true));
  bytes.set(data, dataAt);
  view.setUint32(bytes.length - 4, bytes.length, true);
  return bytes;
}

export function fileHeader(snapLength: number): Uint8Array {
  return Uint8Array.of(
    ...block(Block.Section, [BYTE_ORDER_MAGIC, VERSION_1_0, ...UNKNOWN_LENGTH]),
    ...block(Block.Interface, [LINKTYPE_DBUS, snapLength]),
  );
}

export function packet(frame: Uint8Array, microseconds: number, snapLength: number): Uint8Array {
  const kept = frame.subarray(0, snapLength);
  const time = [Math.floor(microseconds / 2 ** 32), microseconds % 2 ** 32];
  return block(Block.Packet, [0, ...time, kept.length, frame.length], kept);
}
