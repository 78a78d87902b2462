const WORTH_FREEING_BYTES = 8192;

/**
 * Gives a buffer's memory back at once. V8 would let some 100 MB of them pile up during a transfer.
 * Nothing may use the buffer afterwards.
 */
export function freeBytes({ buffer, byteLength }: Uint8Array): void {
  const isAlone = byteLength === buffer.byteLength;
  if (isAlone && byteLength >= WORTH_FREEING_BYTES) (buffer as ArrayBuffer).transfer(0);
}
