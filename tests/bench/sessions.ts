// A shell, a forwarded port and Ansible over TLS, beside OpenSSH on the same nodes.
import { scratchDirectory } from "../../dist/build/tools.ts";
import { Controller, Node as NodeApi } from "../../shared/api/contract.generated.ts";
import { CONTROLLER_NAME } from "../../shared/api/names.ts";
import { delay } from "../../shared/async/delay.ts";
import type { Node } from "../support/cluster/mod.ts";
import { PLAYS, preparePlaybook, undoPlaybook } from "../support/sessions/playbook.ts";
import { PORTS } from "../support/sessions/servers.ts";
import { jobRunner, nodeObject } from "./client.ts";
import { duration, median, percentile, printTable, ratio, repeat, timed } from "./figures.ts";
import { OURS_WITH_TLS, Stage } from "./stage.ts";
import { timeOn } from "./transfer.ts";

/** As a person types. Keys that follow at once would find every process awake. */
const KEY_PAUSE_MS = 100;
const KEYS = 60;
const DOWNLOAD_MB = 500;
const SLOW_LINK = "tc qdisc add dev eth0 root tbf rate 2mbit burst 8kb latency 100ms";

/** Types into bash, behind a local terminal. Gives the time that each key takes to show. */
async function echoTimes(main: Node, line: string): Promise<number[]> {
  const args = ["--all", `--target=${main.initPid}`, "script", "-qfc", line, "/dev/null"];
  const env = { TERM: "xterm", HOME: "/root", SHELL: "/bin/sh" };
  const child = new Deno.Command("nsenter", { args, env, stdin: "piped", stdout: "piped" }).spawn();
  const [keys, screen] = [child.stdin.getWriter(), child.stdout.getReader()];
  const awaitText = async (text: string) => {
    for (let seen = ""; !seen.includes(text);) {
      const { value } = await screen.read();
      if (value === undefined) throw new Error(`${line} has ended: ${seen}`);
      seen += new TextDecoder().decode(value);
    }
  };
  const type = (text: string) => keys.write(new TextEncoder().encode(text));
  await awaitText("# ");
  const times = await repeat(KEYS, async () => {
    await delay(KEY_PAUSE_MS);
    return await timed(() => Promise.all([type("x"), awaitText("x")]));
  });
  await type("\x15exit\r");
  await child.status;
  return times;
}

/** One byte there and back through four processes that only copy it: no bus, TLS or terminal. */
async function bareEchoTimes(main: Node, pump: Node): Promise<number[]> {
  await using undo = new AsyncDisposableStack();
  const { path } = undo.use(await scratchDirectory());
  const tcp = (host: string, port: number) => `tcp:host=${host},port=${port}`;
  await undo.use(pump.spawnScript("tests/support/sessions/servers.ts")).awaitLine("listening");
  const relays = [
    [pump, tcp(pump.ip, 7003), tcp("127.0.0.1", PORTS.echo)],
    [pump, tcp(pump.ip, 7002), tcp(pump.ip, 7003)],
    [main, tcp(main.ip, 7001), tcp(pump.ip, 7002)],
    [main, `unix:path=${path}/socket`, tcp(main.ip, 7001)],
  ] as const;
  for (const [host, ...args] of relays) {
    await undo.use(host.spawnScript("tests/bench/bare_relay.ts", args)).awaitLine("listening");
  }
  using socket = await Deno.connect({ transport: "unix", path: `${path}/socket` });
  const byte = new Uint8Array(1);
  return await repeat(KEYS, async () => {
    await delay(KEY_PAUSE_MS);
    return await timed(() => socket.write(byte).then(() => socket.read(byte)));
  });
}

export async function benchSessions(rounds: number): Promise<void> {
  await using stage = await Stage.build(["pump"]);
  const [{ main }, [pump]] = [stage.fleet, stage.agents];
  await stage.bringOn(OURS_WITH_TLS);
  await preparePlaybook(main, [pump]);
  await pump.mustRun(`truncate -s ${DOWNLOAD_MB}M /var/www/html/large; systemctl start nginx`);
  /** The two take turns. */
  const race = async (ours: () => Promise<number | number[]>, theirs: typeof ours) => {
    const times = await repeat(rounds, async () => [await ours(), await theirs()]);
    return [0, 1].map((at) => median(times.flatMap((pair) => pair[at])));
  };
  const rows: string[][] = [];
  const addRow = (title: string, [ours, theirs]: number[], verdict: string) =>
    rows.push([title, duration(theirs), duration(ours), verdict]);

  const echo = await race(
    () => echoTimes(main, "bluechi ctl shell pump"),
    // By default, ssh delays keys to hide their timing.
    () => echoTimes(main, "ssh -o ObscureKeystrokeTiming=no pump"),
  );
  addRow("A key's echo", echo, `${ratio(echo[0] - echo[1], 2)} ms more`);
  addRow("The same, with ssh's default", [echo[0], median(await echoTimes(main, "ssh pump"))], "");
  addRow("A byte through four bare relays", [median(await bareEchoTimes(main, pump)), NaN], "");

  await using forward = main.spawn("exec bluechi ctl forward pump 8080:80");
  await using ssh = main.spawn("exec ssh -L 9080:localhost:80 pump 'echo Forwarding; cat'", {
    stdin: "open",
  });
  for (const it of [forward, ssh]) await it.awaitLine("Forwarding");
  const curl = (port: number) => `curl -sSf -o /dev/null localhost:${port}/large`;
  const download = await race(() => timeOn(main, curl(8080)), () => timeOn(main, curl(9080)));
  addRow(
    `${DOWNLOAD_MB} MB through a forwarded port`,
    download,
    ratio(download[0] / download[1], 2),
  );

  const play = async (inventory: string) => {
    await undoPlaybook(pump);
    return await timeOn(
      main,
      `cd ${PLAYS}; rm -rf fetched; ansible-playbook -i ${inventory} site.yml`,
    );
  };
  const playbook = await race(() => play("fleet.bluechi.yml"), () => play("ssh.ini"));
  addRow("A playbook of 21 modules", playbook, ratio(playbook[0] / playbook[1], 1.25));
  printTable(["Work", "OpenSSH", "Ours", "Ours beside OpenSSH"], rows);

  const run = await jobRunner(stage.bus, CONTROLLER_NAME, Controller.signals.JobRemoved);
  const cursor = await main.logCursor();
  const jobTimes = async (title: string, port?: number) => {
    await using _ = port ? main.spawn(`exec ${curl(port)}?[1-1000]`) : undefined;
    const times = await repeat(100, async () => {
      await delay(KEY_PAUSE_MS);
      return await timed(() =>
        run(nodeObject("pump"), NodeApi.methods.RestartUnit, "single.target")
      );
    });
    return [title, ...[0.5, 0.99].map((share) => duration(percentile(times, share)))];
  };
  const beside = async (link: string) => {
    const rows = [await jobTimes(`${link}, idle`)];
    for (const [whose, port] of [["our forward", 8080], ["`ssh -L`", 9080]] as const) {
      rows.push(await jobTimes(`${link}, ${whose} busy`, port));
    }
    return rows;
  };
  const jobs = await beside("Fast link");
  await pump.mustRun(SLOW_LINK);
  printTable(["A job", "Median", "p99"], [...jobs, ...await beside("2 Mbit/s")]);
  const losses = (await main.journal("bluechi-controller", cursor)).match(/disconnected/g) ?? [];
  console.log(`Times that the node was lost: ${losses.length}`);
}
