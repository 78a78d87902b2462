// Sends Unix datagrams, for the journal and the service manager, through libc.
//
// Deno's own datagram socket will not do: while the receiver's queue is full its `send` retries in
// a busy loop that not even `close` ends, so a stalled journald would cost a whole core. It also
// needs write permission on the receiver's path, which a sandboxed daemon can then do without.
import { bindErrno, bindLibc, EAGAIN } from "./libc.ts";

/** `full`: the receiver is behind, so try again later. `unreachable`: trying again will not help. */
export type Delivery = "sent" | "full" | "unreachable";

export type SendDatagram = (bytes: Uint8Array<ArrayBuffer>) => Delivery;

type SendTo = (bytes: Uint8Array<ArrayBuffer>, address: Uint8Array<ArrayBuffer>) => Delivery;

// The same on x86-64 and arm64.
const AF_UNIX = 1;
const SOCK_DGRAM = 2;
const SOCK_NONBLOCK = 0o4000;
const SOCK_CLOEXEC = 0o2000000;

let sendTo: SendTo | undefined;

/**
 * Returns a function that sends to `path`, where a leading `@` means the abstract namespace. It
 * never blocks. The first call needs the `ffi` permission; nothing after it needs any.
 */
export function datagramSender(path: string): SendDatagram {
  const send = sendTo ??= openSocket();
  const address = new TextEncoder().encode(`\0\0${path.replace(/^@/, "\0")}`);
  new Uint16Array(address.buffer, 0, 1)[0] = AF_UNIX;
  return (bytes) => send(bytes, address);
}

function openSocket(): SendTo {
  try {
    const libc = bindLibc({
      socket: { parameters: ["i32", "i32", "i32"], result: "i32" },
      sendto: { parameters: ["i32", "buffer", "usize", "i32", "buffer", "u32"], result: "i32" },
    });
    const errno = bindErrno();
    const socket = libc.socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    return (bytes, address) => {
      if (libc.sendto(socket, bytes, BigInt(bytes.length), 0, address, address.length) >= 0) {
        return "sent";
      }
      return errno[0] === EAGAIN ? "full" : "unreachable";
    };
  } catch {
    // Without libc the log goes to stderr, which is better than not starting.
    return () => "unreachable";
  }
}
