// Load, memory and disks, read when someone asks.
import type { HealthRecord } from "../../shared/api/health.ts";
import { bindLibc } from "../../shared/os/libc.ts";
import { readNamedFile } from "../../shared/os/named_files.ts";

export const VITALS_FILES = [
  "/proc/loadavg",
  "/proc/meminfo",
  "/proc/stat",
  "/proc/self/mountinfo",
];

const TICKS_PER_SECOND = 100;
const MAX_DISKS = 32;
/** These are local without having a device. A network's file system could block the agent. */
const LOCAL_TYPES = ["tmpfs", "zfs", "ubifs", "jffs2"];
/** What systemd and containers mount for themselves. */
const PRIVATE_PATHS =
  /^\/(dev(?!\/shm$)|proc|sys|run\/(credentials|host|systemd|user))(\/|$)|^\/(run|var\/lib)\/(containers|docker|kubelet)\//;

const libc = bindLibc({ statvfs: { parameters: ["buffer", "buffer"], result: "i32" } });

/** Empty where a node hides the file. */
function read(path: string): string {
  try {
    return new TextDecoder().decode(readNamedFile(path));
  } catch {
    return "";
  }
}

export function readLoadAndMemory(): Partial<HealthRecord<"system">> {
  const [loadavg, meminfo, stat] = VITALS_FILES.slice(0, 3).map(read);
  const [load1, load5, load15] = loadavg.split(" ").map(Number);
  const bytes = (key: string): number => 1024 * Number(meminfo.split(`${key}:`)[1]?.match(/\d+/));
  const [user, nice, system, , , irq, softirq] = stat.split(/\s+/, 8).slice(1).map(Number);
  return {
    load1,
    load5,
    load15,
    cpus: stat.match(/^cpu\d/gm)?.length,
    cpuTime: (user + nice + system + irq + softirq) / TICKS_PER_SECOND,
    memorySize: bytes("MemTotal"),
    memoryAvailable: bytes("MemAvailable"),
  };
}

/** The shortest mount point of each local file system that can be written. */
export function localMounts(mountinfo: string): string[] {
  const mounts = mountinfo.trim().split("\n").flatMap((line) => {
    const [own, shared = ""] = line.split(" - ");
    const [[, , device, , escaped], [type, source = "", options = ""]] = [
      own.split(" "),
      shared.split(" "),
    ];
    const path = escaped?.replace(
      /\\([0-7]{3})/g,
      (_, code) => String.fromCharCode(parseInt(code, 8)),
    );
    const isLocal = path === "/"
      ? !/^(nfs|cifs|9p|fuse)/.test(type)
      : LOCAL_TYPES.includes(type) || (source.startsWith("/dev/") && !type.startsWith("fuse"));
    // The agent's own view of each is read-only, so only the file system's own options tell.
    return isLocal && options.startsWith("rw") ? [{ device, path }] : [];
  }).sort((a, b) => a.path.length - b.path.length);
  return [...Map.groupBy(mounts, ({ device }) => device).values()].map(([{ path }]) => path)
    .filter((path) => !PRIVATE_PATHS.test(path));
}

export function readDisks(): HealthRecord<"disk">[] {
  return localMounts(read(VITALS_FILES[3])).slice(0, MAX_DISKS).flatMap((path) => {
    const status = new BigUint64Array(16);
    if (libc.statvfs(new TextEncoder().encode(`${path}\0`), status) !== 0) return [];
    const [, blockSize, blocks, free, available, inodes, inodesFree] = [...status].map(Number);
    const [size, used] = [blocks * blockSize, (blocks - free) * blockSize];
    return size > 0
      ? [{ path, size, used, available: available * blockSize, inodes, inodesFree }]
      : [];
  });
}
