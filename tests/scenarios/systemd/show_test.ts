// `bluechi ctl show` beside the node's own `systemctl show`, on two versions of systemd.
import assert from "node:assert/strict";
import { startOnBothSystems } from "../../support/cli/both_systems.ts";
import { ctlOf } from "../../support/cli/ctl.ts";

/** It is never started, so it can have settings that a test node could not apply. */
const STOPPED = String.raw`[Unit]
Description=Quotes "and" $signs
Documentation=man:ls(1) https://example.com/a?b
ConditionPathExists=!/nowhere
JobTimeoutSec=1y 2month 3w 4d 5h 6min 7s
SuccessActionExitStatus=7
[Service]
ExecStartPre=-+/bin/echo "a b" c
ExecStartPre=:@/bin/echo name
ExecStart=/bin/true
Environment=A=1 "B=two words" C=a$b "D=x\ny" E=
EnvironmentFile=-/etc/default/x
EnvironmentFile=/etc/default/y
RestartSec=1.5s
TimeoutStopSec=90.25
WatchdogSec=1500us
SuccessExitStatus=3 SIGUSR1 SIGRTMIN+2
CapabilityBoundingSet=CAP_CHOWN CAP_BPF
AmbientCapabilities=CAP_NET_RAW
RestrictNamespaces=net pid
RestrictAddressFamilies=~AF_PACKET
RestrictNetworkInterfaces=lo
SystemCallFilter=read write
SELinuxContext=-a:b:c
MountFlags=slave
UMask=0027
LimitNOFILE=100:infinity
CoredumpFilter=default
CPUAffinity=0 2-4
NUMAPolicy=bind
NUMAMask=0
AllowedCPUs=1,3-9
CPUWeight=idle
IOWeight=7
CPUQuota=20%
MemoryMin=1M
DeviceAllow=/dev/null rw
DeviceAllow=char-pts r
IODeviceWeight=/dev/null 50
IOReadBandwidthMax=/dev/null 1M
IODeviceLatencyTargetSec=/dev/null 25ms
IPAddressAllow=10.1.0.0/16 fd00::1
SocketBindAllow=ipv4:tcp:80-90
SocketBindDeny=any
BindPaths=-/tmp:/mnt
BindReadOnlyPaths=/etc:/srv:norbind
TemporaryFileSystem=/var:ro /opt
StateDirectory=a:b
LogExtraFields=A=b C=d
LogFilterPatterns=~noise
OpenFile=/etc/hosts:names:read-only
StandardInputText=hello
LoadCredential=a:/etc/hosts`;

const UNITS = {
  "stopped.service": STOPPED,
  "killed.service": "[Service]\nType=oneshot\nExecStart=sh -c 'kill -TERM $$$$'",
  "tick.timer": "[Timer]\nOnActiveSec=90min\nOnCalendar=2099-01-01\nUnit=once.service",
  "idle.timer": "[Timer]\nOnBootSec=1h\nOnCalendar=daily\nUnit=once.service",
  "other.socket": "[Socket]\nListenStream=/run/other.sock\nListenDatagram=127.0.0.1:7",
  "other.path": "[Path]\nPathExists=/nowhere",
  "srv.mount": "[Mount]\nWhat=tmpfs\nWhere=/srv\nType=tmpfs",
};
const RUNNING = ["ok.service", "tick.timer", "other.socket", "other.path", "srv.mount"];
const OTHERS = ["stopped.service", "bad.service", "killed.service", "idle.timer", "slow.service"];

/** They change between any two looks, or while nothing happens. */
const MEASURED = /^(Memory(Current|Available|(Swap)?Peak)|CPUUsageNSec|IO\w+(Bytes|Operations))$/;

/** Where systemctl errs, or has changed since 252: its text, and ours. */
const KNOWN_DIFFERENCES = [
  /^SocketBindAllow: ours ipv4:tcp:80-90, theirs ipv4:tcp80-90$/,
  /^(MemoryAvailable|IO\w+(Bytes|Operations)): ours \[not set\], theirs (infinity|N)$/,
];

/** By name. A list can have several lines. */
function valuesIn(text: string): Map<string, string[]> {
  const lines = text.split("\n").filter(Boolean).map((line) => line.split(/=(.*)/s));
  return new Map([...Map.groupBy(lines, ([name]) => name)].map(([name, all]) => {
    const values = all.map(([, value]) =>
      MEASURED.test(name) ? value.replace(/^\d+$/, "N") : value
    );
    return [name, values.filter(Boolean)];
  }));
}

Deno.test("show prints every property as systemctl does", async (t) => {
  await using fleet = await startOnBothSystems(UNITS);
  // A zone that is neither UTC nor known by name to JavaScript.
  const env = { TZ: "CET-1CEST,M3.5.0,M10.5.0/3" };

  for (const node of fleet.nodes.slice(1)) {
    await node.addUnit("keep.target", `[Unit]\nAfter=${OTHERS.join(" ")}`);
    await node.systemctl("start", "keep.target", ...RUNNING);
    await node.systemctl("start", "--no-block", "slow.service");
    await node.awaitUnit("slow.service", "activating");
    await node.run("systemctl start bad killed");

    for (const unit of [...RUNNING, ...OTHERS]) {
      await t.step(`${unit} on ${node.name}`, async () => {
        const ours = valuesIn(
          await fleet.main.mustRun(`bluechi ctl show ${node.name} ${unit}`, { env }),
        );
        const theirs = valuesIn(await node.mustRun(`systemctl show --all ${unit}`, { env }));
        assert.ok(theirs.size > 100);
        const differences = [...new Set([...ours.keys(), ...theirs.keys()])].flatMap((name) => {
          const [mine = [], expected = []] = [ours.get(name), theirs.get(name)];
          const isSame = String(mine) === String(expected) || expected[0] === "[unprintable]";
          return isSame ? [] : [`${name}: ours ${mine}, theirs ${expected}`];
        });
        assert.deepEqual(
          differences.filter((it) => !KNOWN_DIFFERENCES.some((known) => known.test(it))),
          [],
        );
      });
    }
  }

  await t.step("--json keeps the numbers", async () => {
    const [{ properties }] = await ctlOf(fleet).json(
      "show new stopped -p MemoryCurrent,RestartUSec",
    );
    assert.deepEqual(properties, { MemoryCurrent: "18446744073709551615", RestartUSec: "1500000" });
  });
});
