import type { Node } from "../cluster/mod.ts";
import { runPython } from "./python.ts";

/**
 * The options of each connected TCP socket of a daemon, as the kernel has them. No tool shows them
 * all, so the script borrows each descriptor with pidfd_getfd(2), which has one number everywhere.
 */
export async function tcpOptionsOf(node: Node, unit: string): Promise<Record<string, number>[]> {
  const output = await runPython(
    node,
    `import ctypes, json, os, socket as s
    pid, found = ${await node.unitProperty(unit, "MainPID")}, []
    options = dict(keepAlive=(s.SOL_SOCKET, s.SO_KEEPALIVE), noDelay=(s.SOL_TCP, s.TCP_NODELAY),
        time=(s.SOL_TCP, s.TCP_KEEPIDLE), interval=(s.SOL_TCP, s.TCP_KEEPINTVL),
        count=(s.SOL_TCP, s.TCP_KEEPCNT), receiveErrors=(s.SOL_IP, 11))
    for fd in os.listdir(f"/proc/{pid}/fd"):
        try:
            it = s.socket(fileno=ctypes.CDLL(None).syscall(438, os.pidfd_open(pid), int(fd), 0))
            if it.family == s.AF_UNIX or it.type != s.SOCK_STREAM or not it.getpeername(): continue
        except (OSError, ValueError): continue
        found.append({name: it.getsockopt(*option) for name, option in options.items()})
    print(json.dumps(found))`,
  );
  return JSON.parse(output);
}

/** Sets a `net.*` key of a node's own network namespace, which is read-only from inside. */
export async function setNetworkKey(
  node: Node,
  key: string,
  value: number | string,
): Promise<void> {
  const { code, stderr } = await node.spawnHostProgram(["sysctl", `net.${key}=${value}`]).wait();
  if (code !== 0) throw new Error(`Cannot set net.${key} on ${node.name}: ${stderr}`);
}
