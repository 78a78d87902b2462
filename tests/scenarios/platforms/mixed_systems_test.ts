import assert from "node:assert/strict";
import { STABLE_BASES } from "../../support/cluster/base.ts";
import { defaultBase, startFleet } from "../../support/cluster/mod.ts";
import { IDLE_SERVICE } from "../../support/fixtures.ts";

// The controller runs on the base of this run, so `--base forky` makes a fleet of all three.
Deno.test(`Debian 12 and 13 do the main job with a controller on ${defaultBase()}`, async () => {
  const names = ["main", ...STABLE_BASES];
  const proxy = "bluechi-proxy@trixie_idle.service";
  await using fleet = await startFleet(names, {
    controllerConfig: "[node bookworm]\nAllowDependenciesOn=trixie",
    nodes: Object.fromEntries(STABLE_BASES.map((base) => [base, { base }])),
    files: {
      "/etc/systemd/system/idle.service": IDLE_SERVICE,
      "/etc/systemd/system/user.service":
        `[Unit]\nBindsTo=${proxy}\nAfter=${proxy}\n${IDLE_SERVICE}`,
    },
  });
  for (const base of STABLE_BASES) {
    assert.match(await fleet.node(base).readFile("/etc/os-release"), new RegExp(`=${base}$`, "m"));
  }
  const states = (unit: string) =>
    Promise.all(fleet.nodes.map((node) => node.unitProperty(unit, "ActiveState")));

  for (const name of names) await fleet.mustCtl("start", name, "idle.service");
  assert.deepEqual(await states("idle.service"), ["active", "active", "active"]);
  for (const name of names) await fleet.mustCtl("stop", name, "idle.service");
  await fleet.mustCtl("start", "bookworm", "user.service");
  assert.deepEqual(await states("idle.service"), ["inactive", "inactive", "active"]);
  await fleet.mustCtl("stop", "trixie", "idle.service");
  await fleet.awaitUnit("bookworm", "user.service", "inactive");
});
