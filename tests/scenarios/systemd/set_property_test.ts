// `bluechi ctl set-property` beside the node's own `systemctl`, judged by what systemd then holds.
import assert from "node:assert/strict";
import { startOnBothSystems } from "../../support/cli/both_systems.ts";
import { ctlOf } from "../../support/cli/ctl.ts";
import type { Node } from "../../support/cluster/mod.ts";
import { IDLE_SERVICE } from "../../support/fixtures.ts";

const SIZES = ["512M", "", "33.33%", "infinity", "1.5G", "1G 512M", "4096", "100%", "5‰"];

/** Values by key. An empty one follows an ordinary one, so that it has something to reset. */
const ACCEPTED: [keys: string, values: string[]][] = [
  ["MemoryMin MemoryLow DefaultMemoryMin DefaultMemoryLow MemorySwapMax", [...SIZES, "0"]],
  ["MemoryHigh MemoryMax MemoryLimit MemoryZSwapMax", SIZES],
  ["TasksMax", ["100", "", "15%", "infinity", "0x20", "010"]],
  ["CPUWeight StartupCPUWeight", ["50", "", "idle", "10000"]],
  ["IOWeight StartupIOWeight CPUShares StartupCPUShares BlockIOWeight StartupBlockIOWeight", [
    "50",
    "",
  ]],
  ["CPUQuota", ["50%", "", "250%", "12.5%"]],
  ["CPUQuotaPeriodSec MemoryPressureThresholdSec", ["10ms", "", "infinity", "1", "0.5 seconds"]],
  ["ManagedOOMMemoryPressureDurationSec", ["1min 30s", "", "2 weeks"]],
  ["AllowedCPUs StartupAllowedCPUs AllowedMemoryNodes StartupAllowedMemoryNodes", [
    "0-3,8",
    "",
    "1 5",
  ]],
  [
    "CPUAccounting MemoryAccounting IOAccounting BlockIOAccounting TasksAccounting IPAccounting " +
    "MemoryZSwapWriteback CoredumpReceive",
    ["yes", "n", "T", "off"],
  ],
  ["DevicePolicy", ["closed", "auto"]],
  ["ManagedOOMSwap ManagedOOMMemoryPressure", ["kill", "auto"]],
  ["ManagedOOMPreference", ["avoid", "none"]],
  ["ManagedOOMMemoryPressureLimit", ["60%", "0%", "0.01%"]],
  ["MemoryPressureWatch", ["skip", "auto"]],
  ["DisableControllers", ["cpu io", ""]],
  ["DeviceAllow", ["/dev/null rw", "char-pts", ""]],
  ["IODeviceWeight BlockIODeviceWeight", ["/dev/null 50", ""]],
  // systemctl sends garbage for an empty one.
  ["IODeviceLatencyTargetSec", ["/dev/null 25ms"]],
  [
    "IOReadBandwidthMax IOWriteBandwidthMax IOReadIOPSMax IOWriteIOPSMax BlockIOReadBandwidth " +
    "BlockIOWriteBandwidth",
    ["/dev/null 5M", "/dev/zero 1K", "/dev/null infinity", ""],
  ],
  ["IPAddressAllow IPAddressDeny", [
    "10.0.0.0/8 fd00::1",
    "",
    "localhost",
    "link-local",
    "multicast",
    "any",
  ]],
  ["IPIngressFilterPath IPEgressFilterPath", ["/sys/fs/bpf/x", ""]],
  ["Description", ["two words", ""]],
];

const REFUSED = [
  ...["MemoryMax=1k", "MemoryMax=101%", "MemoryMax=0", "MemoryMax=-1"],
  ...["MemoryMax=1M 1G", "MemoryMax=20E", "TasksMax=1.5", "CPUWeight=0", "IOWeight=idle"],
  ...["CPUWeight=10001", "CPUQuota=2", "CPUQuota=0%", "CPUQuotaPeriodSec=soon", "IPAccounting="],
  ...["AllowedCPUs=a", "IPAddressDeny=10.0.0.0/33", "IPAddressDeny=10.0.0.256", "Nice=5"],
  ...["IOReadIOPSMax=5", "DevicePolicy=", "ManagedOOMMemoryPressureLimit=", "Colour=red"],
];

/** What systemd holds: the unit's settings, and the drop-ins that it wrote. Sets have no order. */
async function held(node: Node, unit: string): Promise<string[]> {
  const text = await node.mustRun(`systemctl show --all ${unit} && systemctl cat ${unit}`);
  return text.replaceAll(unit, "UNIT").split("\n")
    .filter((line) => !/^(MemoryAvailable|After|Before|Requires)=/.test(line))
    .map((line) => line.split(/[ =]/).sort().join(" ")).sort();
}

Deno.test("set-property leaves systemd with what systemctl does", async (t) => {
  await using fleet = await startOnBothSystems({
    "ours.service": IDLE_SERVICE,
    "theirs.service": IDLE_SERVICE,
    "probe.service": IDLE_SERVICE,
  });
  const ctl = ctlOf(fleet);

  for (const node of fleet.nodes.slice(1)) {
    const theirs = (unit: string, ...assignments: string[]) =>
      node.run(["systemctl", "set-property", "--runtime", unit, ...assignments]);
    const ours = (...assignments: string[]) =>
      ctl.run(`set-property --runtime ${node.name} ours`, ...assignments);

    await t.step(`for ordinary, empty, relative and special values on ${node.name}`, async () => {
      // Each version of systemd lacks a few of the keys.
      const known: [string, string[]][] = [];
      for (const [keys, values] of ACCEPTED) {
        for (const key of keys.split(" ")) {
          if ((await theirs("probe", `${key}=${values[0]}`)).code === 0) known.push([key, values]);
        }
      }
      assert.ok(known.length >= 40, known.map(([key]) => key).join(" "));

      for (let round = 0; known.some(([, values]) => round < values.length); round++) {
        const assignments = known.filter(([, values]) => round < values.length)
          .map(([key, values]) => `${key}=${values[round]}`);
        for (
          const { code, stderr } of [
            await theirs("theirs", ...assignments),
            await ours(...assignments),
          ]
        ) {
          assert.equal(code, 0, `${stderr} from ${assignments}`);
        }
        assert.deepEqual(await held(node, "ours.service"), await held(node, "theirs.service"));
      }
    });

    await t.step(`and refuses what it refuses on ${node.name}`, async () => {
      const before = await held(node, "ours.service");
      for (const assignment of REFUSED) {
        const outcomes = await Promise.all([theirs("theirs", assignment), ours(assignment)]);
        assert.deepEqual([assignment, ...outcomes.map(({ code }) => code)], [assignment, 1, 1]);
      }
      assert.deepEqual(await held(node, "ours.service"), before);
    });
  }
});
