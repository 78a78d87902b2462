// systemd's numbers, as `systemctl show` writes them. A property's name says what its number means.
import { formatDuration } from "../../../shared/text/time.ts";
import { formatTimestamp } from "../../terminal/timestamp.ts";

export const UINT64_MAX = 2n ** 64n - 1n;
export const UINT32_MAX = 2 ** 32 - 1;

const NOT_SET = "[not set]";

/** By bit, from 0. */
const CAPABILITIES = (
  "chown dac_override dac_read_search fowner fsetid kill setgid setuid setpcap linux_immutable " +
  "net_bind_service net_broadcast net_admin net_raw ipc_lock ipc_owner sys_module sys_rawio " +
  "sys_chroot sys_ptrace sys_pacct sys_admin sys_boot sys_nice sys_resource sys_time " +
  "sys_tty_config mknod lease audit_write audit_control setfcap mac_override mac_admin syslog " +
  "wake_alarm block_suspend audit_read perfmon bpf checkpoint_restore"
).split(" ");

/** The bit of each `CLONE_NEW…` flag. */
const NAMESPACES = { cgroup: 25, ipc: 27, net: 30, mnt: 17, pid: 29, user: 28, uts: 26, time: 7 };
const MOUNT_PROPAGATIONS = { shared: 20, slave: 19, private: 18 };
const NUMA_POLICIES = ["default", "preferred", "bind", "interleave", "local"];

function namesOfBits(bits: bigint, names: Iterable<readonly [string, number]>): string[] {
  return [...names].filter(([, bit]) => (bits >> BigInt(bit)) & 1n).map(([name]) => name);
}

function allowedNamespaces(bits: bigint): string {
  const allowed = namesOfBits(bits, Object.entries(NAMESPACES));
  if (allowed.length === Object.keys(NAMESPACES).length) return "no";
  return allowed.join(" ") || "yes";
}

export function timestampOrNothing(microseconds: bigint): string {
  return microseconds === 0n || microseconds === UINT64_MAX ? "" : formatTimestamp(microseconds);
}

export function durationOrInfinity(microseconds: bigint): string {
  return microseconds === UINT64_MAX ? "infinity" : formatDuration(microseconds);
}

/** Writes the number, or `word` for the largest, which stands for the lack of a value. */
function largestAs(word: string): (number: bigint) => string {
  return (number) => number === UINT64_MAX ? word : String(number);
}

/** For properties of type `t`. The first pattern that fits the name counts. */
const FORMATS: readonly (readonly [RegExp, (number: bigint) => string])[] = [
  [/Timestamp$|^(NextElapseUSecRealtime|LastTriggerUSec)$/, timestampOrNothing],
  [/^ManagedOOMMemoryPressureDurationUSec$/, (n) => n === UINT64_MAX ? NOT_SET : formatDuration(n)],
  [/USec/, durationOrInfinity],
  [/^CoredumpFilter$/, (bits) => `0x${bits.toString(16)}`],
  [/^RestrictNamespaces$/, allowedNamespaces],
  [/^MountFlags$/, (bits) => namesOfBits(bits, Object.entries(MOUNT_PROPAGATIONS)).join(" ")],
  [
    /^(CapabilityBoundingSet|AmbientCapabilities)$/,
    (bits) => namesOfBits(bits, CAPABILITIES.map((name, bit) => [`cap_${name}`, bit])).join(" "),
  ],
  [/^(Startup)?CPUWeight$/, (weight) => weight === 0n ? "idle" : largestAs(NOT_SET)(weight)],
  [
    /(Weight|Shares|Current|Peak|NSec)$|^MemoryAvailable$|^IO.*(Bytes|Operations)$/,
    largestAs(NOT_SET),
  ],
  [/Memory(Min|Low|High|Max|Z?SwapMax|Limit)$|TasksMax$|^Limit/, largestAs("infinity")],
  [/^IP(In|E)gress(Bytes|Packets)$/, largestAs("[no data]")],
];

export function formatNumber(name: string, signature: string, number: number | bigint): string {
  if (signature === "t") {
    return (FORMATS.find(([names]) => names.test(name))?.[1] ?? String)(BigInt(number));
  }
  if (signature === "u" && /UMask|Mode/.test(name)) return number.toString(8).padStart(4, "0");
  if (number === UINT32_MAX && (name === "UID" || name === "GID")) return NOT_SET;
  if (name.endsWith("ActionExitStatus") && number < 0) return NOT_SET;
  return name === "NUMAPolicy" ? NUMA_POLICIES[Number(number)] ?? "n/a" : String(number);
}
