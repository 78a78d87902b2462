// A slow, long and lossy link between two nodes, as `tc netem` makes one. Not every kernel has
// netem, so this process carries the packets itself, between two TUN devices.
import { bindLibc } from "../../shared/os/libc.ts";
import type { Node } from "../support/cluster/mod.ts";

const BITS_PER_MS = 1000;
const ONE_WAY_MS = 150;
const LOSS = 0.01;
/** A router's queue. */
const MAX_QUEUE_MS = 1000;

const [O_RDWR, O_CLOEXEC, CLONE_NEWNET, POLLIN] = [2, 0o2000000, 0x40000000, 1];
const [TUNSETIFF, IFF_TUN_WITHOUT_PREFIX] = [0x400454ca, 0x1001];
const libc = bindLibc({
  open: { parameters: ["buffer", "i32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  setns: { parameters: ["i32", "i32"], result: "i32" },
  ioctl: { parameters: ["i32", "u32", "buffer"], result: "i32" },
  read: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  write: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  poll: { parameters: ["buffer", "u32", "i32"], result: "i32", nonblocking: true },
});

function open(path: string, flags = 0): number {
  const fd = libc.open(new TextEncoder().encode(`${path}\0`), flags | O_CLOEXEC);
  if (fd < 0) throw new Error(`Cannot open ${path}`);
  return fd;
}

/** A device belongs to the network namespace in which it was opened. */
async function addDevice(node: Node, peer: Node): Promise<number> {
  const [home, theirs] = ["thread-self", node.initPid].map((it) => open(`/proc/${it}/ns/net`));
  if (libc.setns(theirs, CLONE_NEWNET) !== 0) throw new Error(`Cannot enter ${node.name}`);
  const fd = open("/dev/net/tun", O_RDWR);
  libc.setns(home, CLONE_NEWNET);
  [home, theirs].forEach((it) => libc.close(it));
  const request = new Uint8Array(40);
  request.set(new TextEncoder().encode(`to-${peer.name}`));
  new DataView(request.buffer).setUint16(16, IFF_TUN_WITHOUT_PREFIX, true);
  if (libc.ioctl(fd, TUNSETIFF, request) !== 0) throw new Error("Cannot make a TUN device");
  await node.mustRun(
    `ip link set to-${peer.name} up; ip route add ${peer.ip} dev to-${peer.name} src ${node.ip}
    ip tcp_metrics flush all`,
  );
  return fd;
}

async function carry(from: number, to: number, signal: AbortSignal): Promise<void> {
  const buffer = new Uint8Array(2048);
  let freeAt = 0;
  while (!signal.aborted) {
    if (await libc.poll(Int32Array.of(from, POLLIN), 1, 100) <= 0) continue;
    const [packet, now] = [
      buffer.slice(0, libc.read(from, buffer, buffer.length)),
      performance.now(),
    ];
    if (freeAt - now > MAX_QUEUE_MS) continue;
    freeAt = Math.max(freeAt, now) + 8 * packet.length / BITS_PER_MS;
    if (Math.random() < LOSS) continue;
    const deliver = () => signal.aborted || libc.write(to, packet, packet.length);
    setTimeout(deliver, freeAt - now + ONE_WAY_MS);
  }
}

/** Each of the two gets a device `to-OTHER`, which takes all that it sends to the other. */
export async function longLink(a: Node, b: Node): Promise<AsyncDisposable> {
  const [ends, ended] = [[await addDevice(a, b), await addDevice(b, a)], new AbortController()];
  const carriers = [carry(ends[0], ends[1], ended.signal), carry(ends[1], ends[0], ended.signal)];
  return {
    async [Symbol.asyncDispose](): Promise<void> {
      ended.abort();
      await Promise.all(carriers);
      ends.forEach((it) => libc.close(it));
    },
  };
}
