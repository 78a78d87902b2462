/** A byte stream. `Deno.Conn` is one. At most one read and one write are under way at a time. */
export interface Transport {
  /** Resolves to the number of bytes read, or `null` at the end. */
  read(into: Uint8Array): Promise<number | null>;
  /** Resolves to the number of bytes written, which may be fewer than were given. */
  write(bytes: Uint8Array): Promise<number>;
  /** Fails the read and write under way. */
  close(): void;
}

export async function writeAll(transport: Transport, bytes: Uint8Array): Promise<void> {
  let written = await transport.write(bytes);
  while (written < bytes.length) written += await transport.write(bytes.subarray(written));
}

/** Closes a transport that may be closed already. */
export function closeQuietly(transport: Pick<Transport, "close">): void {
  try {
    transport.close();
  } catch (error) {
    if (!(error instanceof Deno.errors.BadResource)) throw error;
  }
}
