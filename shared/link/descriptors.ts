// Deno does not reveal a socket's descriptor, so it is found by asking the kernel about each.
import { bindLibc } from "../os/libc.ts";

export const SOL_SOCKET = 1;
const AF_UNIX = 1;
const AF_INET = 2;
const AF_INET6 = 10;

const FIRST_DESCRIPTOR = 3;
/** Only a socket that has just been reset is not found sooner. */
const PEER_SEARCH_GAP = 20_000;

/** The local end of a socket. */
export type SocketName = { port: number; isIpv6: boolean; isLoopback: boolean } | { path: string };

const libc = bindLibc({
  getsockname: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  getpeername: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  getsockopt: { parameters: ["i32", "i32", "i32", "buffer", "buffer"], result: "i32" },
});
const buffer = new Uint8Array(4096);
const length = new Uint32Array(1);

/** Undefined if the descriptor is not a TCP or Unix socket. */
export function socketName(descriptor: number): SocketName | undefined {
  length[0] = buffer.length;
  if (libc.getsockname(descriptor, buffer, length) !== 0) return undefined;
  const family = new DataView(buffer.buffer).getUint16(0, true);
  if (family === AF_UNIX) return { path: textOf(buffer.subarray(2, length[0])) };
  if (family !== AF_INET && family !== AF_INET6) return undefined;
  const isIpv6 = family === AF_INET6;
  const isLoopback = isIpv6 ? /^0{31}1$/.test(buffer.subarray(8, 24).toHex()) : buffer[4] === 127;
  return { port: buffer[2] << 8 | buffer[3], isIpv6, isLoopback };
}

/** The value of an option, valid until the next call. */
export function socketOption(
  descriptor: number,
  option: number,
  level = SOL_SOCKET,
): Uint8Array | undefined {
  length[0] = buffer.length;
  const failed = libc.getsockopt(descriptor, level, option, buffer, length) !== 0;
  return failed ? undefined : buffer.subarray(0, length[0]);
}

/** This process's sockets, lowest descriptor first. The search ends after `gap` others in a row. */
export function* sockets(gap: number): Generator<[descriptor: number, name: SocketName]> {
  for (let descriptor = FIRST_DESCRIPTOR, misses = 0; misses < gap; descriptor++) {
    const name = socketName(descriptor);
    misses = name === undefined ? misses + 1 : 0;
    if (name !== undefined) yield [descriptor, name];
  }
}

/** One spelling for each address, as IPv6 has it. */
function keyOf(ip: string, port: number): string | undefined {
  const host = ip.includes(":") ? ip.replace(/%.*/, "") : `::ffff:${ip}`;
  return URL.parse(`tcp://[${host}]:${port}`)?.host;
}

function peerKeyOf(descriptor: number): string | undefined {
  length[0] = buffer.length;
  if (libc.getpeername(descriptor, buffer, length) !== 0) return undefined;
  const [family, port] = [
    new DataView(buffer.buffer).getUint16(0, true),
    buffer[2] << 8 | buffer[3],
  ];
  if (family === AF_INET) return keyOf(buffer.subarray(4, 8).join("."), port);
  if (family !== AF_INET6) return undefined;
  return keyOf(buffer.subarray(8, 24).toHex().replace(/.{4}(?!$)/g, "$&:"), port);
}

/** The sockets of those of these links that are over TCP. */
export function descriptorsOf<Link extends { peer: { ip: string; port?: number } }>(
  links: readonly Link[],
): Map<Link, number> {
  const sought = new Map(links.map((it) => [it.peer.port && keyOf(it.peer.ip, it.peer.port), it]));
  sought.delete(undefined);
  const found = new Map<Link, number>();
  for (const [descriptor] of sought.size > 0 ? sockets(PEER_SEARCH_GAP) : []) {
    const link = sought.get(peerKeyOf(descriptor));
    if (link !== undefined && found.set(link, descriptor).size === sought.size) break;
  }
  return found;
}

/** Text that the kernel may have ended with a NUL. */
export function textOf(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes).replace(/\0$/, "");
}
