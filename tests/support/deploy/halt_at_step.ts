// Halts a node's helper, with all that it has started, after its nth change to a file. A power cut
// can then strike just there.
import type { System } from "../cluster/mod.ts";

const CALLS = "/^(fsync|link|mkdir|rename|rmdir|unlink)";

/** strace delays each call, which gives this time to freeze the unit before the next one. */
const COUNTER = `count=0
while read -r line; do
  case $line in *bluechi/deployments* | *.bluechi-* | *shop* | *systemd/system*) ;; *) continue ;; esac
  # A call that has failed changes nothing, and neither does the sync of a directory.
  case $line in *' = -1 '*) continue ;; *fsync*) file=\${line#*<} && [ -d "\${file%>*}" ] && continue ;; esac
  [ $((count += 1)) = "$1" ] || continue
  echo "$line" >/run/halted
  echo 1 >"/sys/fs/cgroup$(sed -n 's/^0:://p' /proc/self/cgroup)/cgroup.freeze"
done`;

const HOOK = `if [ "$1" = __node ] && read -r step 2>/dev/null </run/halt-at; then
  rm /run/halt-at
  exec strace -fyqq --seccomp-bpf -e signal=none -e 'trace=${CALLS}' -e 'inject=${CALLS}:delay_exit=5ms' \\
    -o "|sh /usr/local/lib/count-steps $step" "$0" "$@"
fi`;

/** Puts the hook into the node's installation. It does nothing until `haltAtStep`. */
export async function allowHalting(system: System): Promise<void> {
  await system.writeFile("/usr/local/lib/count-steps", COUNTER);
  const launcher = await system.readFile("/usr/bin/bluechi");
  await system.writeFile("/usr/bin/bluechi", launcher.replace("\n", () => `\n${HOOK}\n`), 0o755);
}

/** For the next helper on that node. */
export function haltAtStep(system: System, step: number): Promise<void> {
  return system.writeFile("/run/halt-at", `${step}\n`);
}

/** The system call after which it has halted, or nothing if it has not. */
export async function haltedAt(system: System): Promise<string> {
  return (await system.run("cat /run/halted")).stdout;
}
