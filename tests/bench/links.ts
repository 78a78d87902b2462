// Transfers over TLS beside rsync and Ansible over OpenSSH: on the bridge, and then on a long link.
import { formatBytes } from "../../shared/text/bytes.ts";
import type { Node } from "../support/cluster/mod.ts";
import { copyOtherBuild } from "../support/deploy/other_build.ts";
import { allowSsh } from "../support/ssh.ts";
import { bytesDuring, insertLine, printText, writeSmallFiles } from "../support/traffic.ts";
import { duration, median, printTable, ratio } from "./figures.ts";
import { longLink } from "./long_link.ts";
import { OURS_WITH_TLS, Stage } from "./stage.ts";
import { timeOn } from "./transfer.ts";

const NODES = ["pump", "valve"];
const LARGE_BYTES = 40_000_000;

interface Race {
  readonly title: string;
  readonly peer: string;
  readonly ours: string;
  readonly theirs: string;
  readonly target: { bytes?: number; time?: number };
  /** Runs before each command. */
  prepare?(main: Node, pump: Node, round: number): Promise<unknown>;
}

const DEPLOY_MANY = "bluechi ctl deploy pump /tmp/many --settle 0";
const RACES: Race[] = [{
  title: "A first copy of 13 MB of text",
  peer: "rsync -z",
  ours: "bluechi ctl cp /tmp/text pump:/tmp/text",
  theirs: "rsync -z /tmp/text pump:/tmp/text",
  target: { bytes: 1.1 },
  prepare: (_, pump) => pump.mustRun("rm -f /tmp/text"),
}, {
  title: "40 MB after a small edit",
  peer: "rsync -z",
  ours: "bluechi ctl cp /tmp/large pump:/tmp/large",
  theirs: "rsync -z /tmp/large pump:/tmp/large",
  target: { bytes: 1.5 },
  prepare: (main, _, round) =>
    main.mustRun(insertLine("/tmp/large", Math.round(LARGE_BYTES * ((0.5 + 0.37 * round) % 1)))),
}, {
  title: "Deploy 5,000 small new files",
  peer: "rsync -a --fsync",
  ours: DEPLOY_MANY,
  theirs: "rsync -a --fsync /tmp/many/opt/many pump:/opt/",
  target: { time: 2 },
  prepare: (_, pump) => pump.mustRun("rm -rf /opt/many"),
}, {
  title: "The same, all unchanged",
  peer: "rsync -ac",
  ours: DEPLOY_MANY,
  theirs: "rsync -ac /tmp/many/opt/many pump:/opt/",
  target: { time: 2 },
}, {
  title: "Eleven files and a restart, on two nodes",
  peer: "Ansible",
  ours: `bluechi ctl deploy ${NODES} /tmp/eleven --restart ok`,
  theirs: `ANSIBLE_PIPELINING=1 ansible-playbook -i ${NODES} /tmp/eleven.yml`,
  target: { time: 0.15 },
  prepare: (main) =>
    main.mustRun("for i in $(seq 11); do date +%N >/tmp/eleven/etc/app/$i.conf; done"),
}];

const PLAYBOOK = [{
  hosts: "all",
  gather_facts: false,
  vars: { ansible_python_interpreter: "/usr/bin/python3" },
  tasks: [{ copy: { src: "/tmp/eleven/etc/app", dest: "/etc/" }, notify: "restart" }],
  handlers: [{ name: "restart", systemd: { name: "ok.service", state: "restarted" } }],
}];

async function measure(main: Node, pump: Node, line: string) {
  let time = 0;
  const bytes = await bytesDuring(pump, async () => time = await timeOn(main, `${line} 2>&1`));
  return { time, bytes };
}

async function runRaces(main: Node, pump: Node, rounds: number, hasTargets: boolean) {
  const rows = [];
  for (const { title, peer, ours, theirs, target, prepare } of RACES) {
    const runs = [[], []];
    for (let round = 0; round < rounds; round++) {
      for (const [at, line] of [theirs, ours].entries()) {
        await prepare?.(main, pump, round);
        runs[at].push(await measure(main, pump, line));
      }
    }
    const cells = (what: "bytes" | "time", format: (value: number) => string) => {
      const [their, our] = runs.map((it) => median(it.map((run) => run[what])));
      return [
        format(their),
        format(our),
        ratio(our / their, hasTargets ? target[what] : undefined),
      ];
    };
    rows.push([title, peer, ...cells("bytes", formatBytes), ...cells("time", duration)]);
  }
  printTable(["Work", "Peer", "Its bytes", "Ours", "÷", "Its time", "Ours", "÷"], rows);
}

export async function benchLinks(rounds: number, isLong: boolean): Promise<void> {
  await using stage = await Stage.build(NODES);
  const [{ main }, [pump]] = [stage.fleet, stage.agents];
  await stage.bringOn(OURS_WITH_TLS);
  await allowSsh(main, stage.agents);
  await main.mustRun(`${printText("13000000")} >/tmp/text; mkdir -p /tmp/eleven/etc/app
    head -c ${LARGE_BYTES} /dev/urandom >/tmp/large; rsync /tmp/large pump:/tmp/
    ${writeSmallFiles("/tmp/many/opt/many", 5000)}`);
  await main.writeFile("/tmp/eleven.yml", JSON.stringify(PLAYBOOK));
  for (const node of stage.agents) {
    await node.addUnit("ok.service", "[Service]\nExecStart=sleep infinity");
  }
  await copyOtherBuild(main, "/tmp/next", "0123456789abcdef");

  await using links = new AsyncDisposableStack();
  for (const node of isLong ? stage.agents : []) links.use(await longLink(main, node));
  if (isLong) {
    // The link starts afresh, as each of ssh's does.
    for (const node of stage.agents) {
      await node.writeFile(
        "/etc/bluechi/agent.conf.d/metered.conf",
        "[bluechi-agent]\nMetered=yes\n",
      );
    }
    await stage.bringOn(OURS_WITH_TLS);
  }
  await runRaces(main, pump, rounds, !isLong);
  const { time, bytes } = await measure(main, pump, "bluechi ctl upgrade pump /tmp/next");
  console.log(`An upgrade on the same runtime: ${formatBytes(bytes)} in ${duration(time)}`);
}
