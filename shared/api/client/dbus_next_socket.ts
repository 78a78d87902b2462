// Works around bugs in the internals of dbus-next 0.11, at its socket.
import { Buffer } from "node:buffer";
import type { Duplex } from "node:stream";
import type { MessageBus } from "dbus-next";

/** Nothing public tells of a hang-up, or ends a connection whose peer does not read. */
export function socketOf(bus: MessageBus): Duplex | undefined {
  return (bus as unknown as { _connection: { stream?: Duplex } })._connection.stream;
}

/**
 * dbus-next throws out of its socket's handler, and so ends the process, on a message that refers
 * to a file descriptor. Any user on the bus can send one. It has consumed the message by then, so
 * reading can go on.
 */
export function surviveUndecodableMessages(socket: Duplex): void {
  const [readMessages] = socket.listeners("readable") as (() => void)[];
  const readOn = (): void => {
    try {
      readMessages();
    } catch {
      if (socket.readableLength > 0) queueMicrotask(readOn);
      else socket.read(0);
    }
  };
  socket.on("readable", readOn).off("readable", readMessages);
}

/** The bytes of the message being dispatched, which dbus-next reads in two parts. */
export class FrameRecorder {
  fixedHeader: Buffer = Buffer.alloc(0);
  rest: Buffer = Buffer.alloc(0);

  /** For the socket's `data` event. */
  readonly record = (part: Buffer): void => {
    [this.fixedHeader, this.rest] = [this.rest, part];
  };
}
