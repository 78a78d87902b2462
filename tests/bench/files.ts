// How a deployment and the history grow with ten times the files.
import { startCtlFleet } from "../support/cli/ctl.ts";
import type { Node } from "../support/cluster/mod.ts";
import { writeSmallFiles } from "../support/traffic.ts";
import { duration, megabytes, printTable, timed } from "./figures.ts";

const SIZES = [2000, 20_000];
const STORE = "/var/lib/bluechi/deployments";
/** The kernel tells a parent what its child has used. */
const MEASURE = `import os, signal, subprocess, sys
signal.signal(signal.SIGTERM, lambda *_: None)
_, status, used = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print(used.ru_utime + used.ru_stime, used.ru_maxrss, file=open("/tmp/used", "w"))
sys.exit(status != 0)`;

/** Has each helper note its CPU time and its peak memory. */
async function measureHelpers(node: Node): Promise<void> {
  await node.writeFile("/opt/measure.py", MEASURE);
  await node.mustRun("mv /usr/bin/bluechi /opt/bluechi");
  await node.writeFile(
    "/usr/bin/bluechi",
    '#!/bin/sh\nexec python3 /opt/measure.py /opt/bluechi "$@"\n',
    0o755,
  );
}

export async function benchFiles(): Promise<void> {
  const rows = new Map<string, string[]>();
  for (const count of SIZES) {
    await using fleet = await startCtlFleet(["a"], { controller: "ours", agent: "ours" });
    const [main, a] = fleet.nodes;
    await main.mustRun(writeSmallFiles("/tmp/many/opt/many", count), { timeoutMs: 120_000 });
    await main.mustRun("bluechi ctl history a");
    await measureHelpers(a);
    const row = async (title: string, line: string) => {
      await a.mustRun("rm -f /tmp/used");
      const time = await timed(() =>
        main.mustRun(`bluechi ctl ${line} >/dev/null`, { timeoutMs: 600_000 })
      );
      await fleet.waitFor("no helper", async () => (await a.run("pgrep -f ^python3")).code === 1);
      const [cpu, peak] = (await a.readFile("/tmp/used"))
        .split(" ");
      const cell = `${duration(time)}, ${duration(Number(cpu) * 1000)}, ${
        megabytes(Number(peak) * 1024)
      }`;
      rows.set(title, [...rows.get(title) ?? [title], cell]);
    };
    const deploy = "deploy a /tmp/many --settle 0";
    await row("`deploy`, all new", deploy);
    await row("`deploy`, all unchanged", deploy);
    await main.mustRun("find /tmp/many -type f -exec truncate -s -1 {} +");
    await row("`deploy`, all changed", deploy);
    await row("`rollback`", "rollback a --settle 0");
    await a.mustRun(`cd ${STORE}; rm -rf 1/files; for i in $(seq 4 50); do cp -a 1 $i; done`);
    await row("`history` of 50 such records", "history a");
    await row("the same with `--json`, which lists all files", "history a --json");
    await a.mustRun("rm -rf /opt/many");
    await main.mustRun(
      `mkdir /tmp/app; mv /tmp/many /tmp/app/root; echo 'name = "many"' >/tmp/app/bluechi.toml`,
    );
    await row("an application, all new", "deploy a /tmp/app --settle 0");
    await row("an application, unchanged", "deploy a /tmp/app --settle 0");
  }
  const titles = SIZES.map((count) => `${count} files`);
  printTable(["Time, and the helper's CPU and peak memory", ...titles], [...rows.values()]);
}
