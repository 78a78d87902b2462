import type { SocketOptions } from "../config/mod.ts";
import { log } from "../log/mod.ts";
import { bindLibc } from "../os/libc.ts";
import { socketName, socketOption, sockets, SOL_SOCKET } from "./descriptors.ts";

const IPPROTO_IP = 0;
const IPPROTO_TCP = 6;
const IPPROTO_IPV6 = 41;
const IPV6_V6ONLY = 26;
const TCP_INFO = 11;
const TCP_LISTEN = 10;
/** Of `tcpi_unacked`, which for a listener holds the length of its queue. */
const QUEUE_LENGTH_OFFSET = 24;

/** Of the counters in `struct tcp_info`. Linux has the last from 4.19 on. */
const INFO_AT = {
  bytesAcked: 120,
  bytesReceived: 128,
  segmentsOut: 136,
  segmentsIn: 140,
  bytesSent: 200,
};
/** Of IP and of TCP with timestamps. */
const HEADER_BYTES = { ipv4: 52n, ipv6: 72n };

const OPTIONS = {
  "SO_KEEPALIVE": [SOL_SOCKET, 9],
  "TCP NODELAY": [IPPROTO_TCP, 1],
  "TCP KEEPIDLE": [IPPROTO_TCP, 4],
  "TCP KEEPINTVL": [IPPROTO_TCP, 5],
  "TCP KEEPCNT": [IPPROTO_TCP, 6],
  "IP_RECVERR": [IPPROTO_IP, 11],
  "IPV6_RECVERR": [IPPROTO_IPV6, 25],
} as const;

const libc = bindLibc({
  setsockopt: { parameters: ["i32", "i32", "i32", "buffer", "u32"], result: "i32" },
});

/** The sockets sought are a daemon's first listeners, or one of an agent's handful. */
const SEARCH_GAP = 256;

function setOption(descriptor: number, option: keyof typeof OPTIONS, value: number): void {
  const [level, code] = OPTIONS[option];
  const failed = libc.setsockopt(descriptor, level, code, Int32Array.of(value), 4) !== 0;
  if (failed) log.error(`Failed to set ${option} to ${value}`);
}

export function setKeepAlive(descriptor: number, isOn: boolean): void {
  setOption(descriptor, "SO_KEEPALIVE", Number(isOn));
}

/** Sets a link's options on a TCP socket. Those accepted from a listener inherit them. */
function tuneSocket(descriptor: number, options: SocketOptions, keepsAlive = true): void {
  const name = socketName(descriptor);
  if (name === undefined || !("port" in name)) return;
  const set = setOption.bind(null, descriptor);
  set("TCP NODELAY", 1);
  setKeepAlive(descriptor, keepsAlive);
  if (options.keepAliveTime > 0) set("TCP KEEPIDLE", options.keepAliveTime);
  if (options.keepAliveInterval > 0) set("TCP KEEPINTVL", options.keepAliveInterval);
  if (options.keepAliveCount > 0) set("TCP KEEPCNT", options.keepAliveCount);
  set("IP_RECVERR", Number(options.receiveErrors));
  if (name.isIpv6) set("IPV6_RECVERR", Number(options.receiveErrors));
}

/** Tunes each of this process's sockets that has this local port. */
export function tunePort(port: number, options: SocketOptions): void {
  for (const descriptor of socketsOn(port)) tuneSocket(descriptor, options);
}

/**
 * Tunes the listeners on a port. Connections that were queued before now did not inherit the
 * options, and get them once the last of them has been accepted.
 *
 * @returns What to call for each connection that is accepted.
 */
export function tuneListeners(port: number, options: SocketOptions): () => void {
  let early = 0;
  for (const descriptor of socketsOn(port)) {
    tuneSocket(descriptor, options);
    early += queuedConnections(descriptor);
  }
  return () => {
    if (--early === 0) tunePort(port, options);
  };
}

/** A daemon has no TCP sockets but its links, and those that lead to links. */
export function tuneEverySocket(options: SocketOptions, keepsAlive = true): void {
  for (const [descriptor] of sockets(SEARCH_GAP)) tuneSocket(descriptor, options, keepsAlive);
}

/** Whether this process has a socket on this local port that takes no IPv4. */
export function isIpv6Only(port: number): boolean {
  return socketsOn(port).some((it) => socketOption(it, IPV6_V6ONLY, IPPROTO_IPV6)?.some(Boolean));
}

function socketsOn(port: number): number[] {
  return [...sockets(SEARCH_GAP)].filter(([, name]) => "port" in name && name.port === port)
    .map(([descriptor]) => descriptor);
}

/** How many connections wait at a TCP listener. 0 for any other kind. */
function queuedConnections(listener: number): number {
  const info = socketOption(listener, TCP_INFO, IPPROTO_TCP);
  return info?.[0] === TCP_LISTEN
    ? new DataView(info.buffer).getUint32(QUEUE_LENGTH_OFFSET, true)
    : 0;
}

/** What a TCP connection has cost so far, with its packets' headers. */
export function trafficOf(descriptor: number, isIpv6: boolean): [sent: bigint, received: bigint] {
  const info = socketOption(descriptor, TCP_INFO, IPPROTO_TCP);
  if (info === undefined || info.length <= INFO_AT.segmentsIn) return [0n, 0n];
  const view = new DataView(info.buffer);
  const total = (bytesAt: number, segmentsAt: number): bigint =>
    view.getBigUint64(bytesAt, true) +
    BigInt(view.getUint32(segmentsAt, true)) * HEADER_BYTES[isIpv6 ? "ipv6" : "ipv4"];
  return [
    total(
      info.length > INFO_AT.bytesSent ? INFO_AT.bytesSent : INFO_AT.bytesAcked,
      INFO_AT.segmentsOut,
    ),
    total(INFO_AT.bytesReceived, INFO_AT.segmentsIn),
  ];
}
