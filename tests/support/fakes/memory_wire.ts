import type { Transport } from "../../../shared/dbus/connection/transport.ts";

/** Makes byte streams that never leave the process. */
export class MemoryWire {
  /** Of all its streams together. */
  writes = 0;

  pair(): [Transport, Transport] {
    const queues: Uint8Array[][] = [[], []];
    let isClosed = false;
    let change = Promise.withResolvers<void>();
    const announce = (): void => {
      this.writes++;
      change.resolve();
      change = Promise.withResolvers();
    };
    const end = (incoming: Uint8Array[], outgoing: Uint8Array[]): Transport => ({
      async read(into) {
        while (incoming.length === 0 && !isClosed) await change.promise;
        const bytes = incoming.shift();
        if (bytes === undefined) return null;
        if (bytes.length > into.length) incoming.unshift(bytes.subarray(into.length));
        into.set(bytes.subarray(0, into.length));
        return Math.min(bytes.length, into.length);
      },
      write(bytes) {
        outgoing.push(bytes.slice());
        announce();
        return Promise.resolve(bytes.length);
      },
      close() {
        isClosed = true;
        announce();
      },
    });
    return [end(queues[0], queues[1]), end(queues[1], queues[0])];
  }
}
