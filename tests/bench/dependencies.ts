// Units on one node that need units on another, as at a boot.
import type { Node } from "../support/cluster/mod.ts";
import { until } from "./client.ts";
import { timed } from "./figures.ts";
import { OURS, type Stage } from "./stage.ts";

/** Gives the stage's second node needs-N.target, which needs N services of the first. */
export async function addDependencies(stage: Stage, counts: number[]): Promise<void> {
  const [target, source] = stage.agents;
  const unlimited = "[Unit]\nStartLimitIntervalSec=0\n";
  await target.writeFile(
    "/etc/systemd/system/needed@.service",
    `${unlimited}StopWhenUnneeded=yes\n[Service]\nExecStart=/bin/sleep infinity\n`,
  );
  for (const count of counts) {
    const proxies = Array.from({ length: count }, (_, i) => {
      return `bluechi-proxy@${target.name}_needed@${i}.service`;
    }).join(" ");
    const unit = `${unlimited}Requires=${proxies}\nAfter=${proxies}\n`;
    await source.writeFile(`/etc/systemd/system/needs-${count}.target`, unit);
  }
  for (const node of [target, source]) {
    for (const template of ["proxy", "dep"]) {
      await node.writeFile(`/etc/systemd/system/bluechi-${template}@.service.d/a.conf`, unlimited);
    }
    await node.systemctl("daemon-reload");
  }
  await stage.fleet.main.writeFile(
    "/etc/bluechi/controller.conf.d/dependencies.conf",
    `[node ${source.name}]\nAllowed=true\nAllowDependenciesOn=${target.name}\n`,
  );
}

async function isGone(node: Node, pattern: string): Promise<boolean> {
  return await node.systemctl("list-units", "--no-legend", pattern) === "";
}

/** How long `count` dependencies take to start. They are stopped again afterwards. */
export function timeDependencies(stage: Stage, count: number): Promise<number> {
  const [target, source] = stage.agents;
  return stage.withSystemd(source, async (job) => {
    const time = await timed(() => job("Start", `needs-${count}.target`));
    await job("Stop", `needs-${count}.target`);
    await until("the proxies to stop", () => isGone(source, "bluechi-proxy@*"), 20);
    await until("their targets to stop", () => isGone(target, "needed@*"), 20);
    return time;
  });
}

/** What proxies cost while they wait for an offline node, with each shared page counted once. */
export async function bytesOfWaitingProxies(stage: Stage, count: number): Promise<number> {
  const [target, source] = stage.agents;
  await target.systemctl("stop", OURS.unit("agent"));
  const after = await source.logCursor();
  await source.systemctl("start", "--no-block", `needs-${count}.target`);
  await until("every proxy's call", async () => {
    return (await source.journal(undefined, after)).split("CreateProxy request").length > count;
  }, 100);
  const pids = "cat /sys/fs/cgroup/system.slice/system-bluechi*proxy.slice/*/cgroup.procs";
  const sizes = await source.mustRun(`for pid in $(${pids}); do cat /proc/$pid/smaps_rollup; done`);
  await source.systemctl("stop", `needs-${count}.target`, "bluechi-proxy@*");
  return [...sizes.matchAll(/^Pss: +(\d+)/gm)].reduce(
    (sum, [, kib]) => sum + Number(kib) * 1024,
    0,
  );
}
