// Two operators roll out releases of one application at once, while nodes leave and return.
import assert from "node:assert/strict";
import { deadline, ignoreTimeout } from "../../shared/async/deadline.ts";

import { Node } from "../support/cluster/node.ts";
import { appsOf, writeShopRelease } from "../support/deploy/application.ts";
import { startStage } from "../support/deploy/stage.ts";
import { AGENT, CONTROLLER } from "../support/fixtures.ts";
import { Random } from "./random.ts";

const NODES = ["a", "b", "c"];
const PATIENT = { timeoutMs: 180_000 };

export interface ReleaseOptions {
  seed: number;
  rounds: number;
  print(line: string): void;
}

/** Each takes a node, or the controller, away, and gives the way to bring it back. */
const FAULTS: Record<string, (node: Node, main: Node) => Promise<() => Promise<unknown>>> = {
  "agent stops": (node) =>
    node.systemctl("stop", AGENT).then(() => () => node.systemctl("start", AGENT)),
  "power cut": (node) => node.powerOff().then(() => () => node.powerOn()),
  "cable pulled": (node) => node.cable("down").then(() => () => node.cable("up")),
  "catch-up killed": (node, main) =>
    node.systemctl("stop", AGENT).then(() => async () => {
      await node.systemctl("start", AGENT);
      await main.run("systemctl kill -s KILL bluechi-catch-up");
    }),
  "controller restarts": (_, main) =>
    main.systemctl("restart", CONTROLLER).then(() => () => Promise.resolve()),
};

/** @throws If a node goes back to an older release, or ends with other files than `apps` says. */
export async function runReleases({ seed, rounds, print }: ReleaseOptions): Promise<void> {
  const random = new Random(seed);
  const heartbeat = (key) => `HeartbeatInterval=250\n${key}HeartbeatThreshold=3000\n`;
  await using stage = await startStage(NODES, {
    controllerConfig: `AllowedNodeNames=${NODES}\n${heartbeat("Node")}`,
    agentConfig: heartbeat("Controller"),
    files: { [`/etc/systemd/system/${AGENT}.d/x.conf`]: "[Unit]\nStartLimitIntervalSec=0\n" },
  });
  const { fleet, main, ctl } = stage;
  /** What each operator has been told that each node holds. */
  const told = new Map(NODES.map((name) => [name, 0]));
  let last = 0;

  async function roll(nodes: string, isBad = false) {
    const version = ++last;
    await writeShopRelease(main, `/tmp/${version}`, `${version}`);
    const check = `--check=${!isBad}`;
    const options = [
      "--catch-up",
      "--batch=1",
      "--settle=0",
      "--confirm-within=10s",
      "--check-within=1ms",
      check,
    ];
    const run = main.spawn(
      ["bluechi", "ctl", "deploy", nodes, `/tmp/${version}`, ...options],
      PATIENT,
    );
    const ended = run.wait().then(({ code, stdout }) => {
      for (const [, name] of stdout.matchAll(/^\[(\w)\] Deployment/gm)) {
        assert.ok(!isBad, `${name} has taken the bad release ${version}`);
        told.set(name, Math.max(told.get(name)!, version));
      }
      return code;
    });
    // From then on, any roll that begins is a later one.
    await fleet.waitFor(
      "the roll to begin",
      () => run.stdout + run.stderr !== "" || !run.running,
      PATIENT,
    );
    return { ended };
  }

  async function checkNodes(): Promise<number[]> {
    await fleet.waitFor("the fleet to come to rest", async () => {
      const rows = await appsOf(main);
      return NODES.every((name) =>
        rows.some((row) => row.startsWith(name) && row.endsWith("deployed"))
      ) &&
        !rows.some((row) => /waiting|changing/.test(row));
    }, PATIENT);
    return await Promise.all(NODES.map(async (name) => {
      const history = (await ctl.json(`history ${name}`)).filter(({ result }) => result === "done");
      const versions = history.map(({ source }) => Number(source.split(" ")[1]));
      assert.deepEqual(versions, versions.toSorted((a, b) => a - b), `${name} has gone backwards`);
      assert.ok(versions.at(-1) >= told.get(name)!, `${name} has lost release ${told.get(name)}`);
      await stage.awaitVersion(fleet.node(name), `${versions.at(-1)}`);
      assert.equal((await appsOf(main, name))[0], `${name} shop ${versions.at(-1)} deployed`);
      return versions.at(-1);
    }));
  }

  assert.equal(await (await roll("a,b,c")).ended, 0);
  for (let round = 1; round <= rounds; round++) {
    const [fault, node] = [random.pick(Object.keys(FAULTS)), fleet.node(random.pick(NODES))];
    const [isEarly, isBad] = [random.below(2) === 0, random.below(5) === 0];
    const strike = () => FAULTS[fault](node, main);
    const early = isEarly ? await strike() : undefined;
    const first = await roll("a,b,c");
    // It meets the first one head on.
    const starting = roll("c,b,a", isBad);
    const bringBack = early ?? await strike();
    const rolls = Promise.all([first.ended, starting.then(({ ended }) => ended)]);
    await deadline(rolls, { timeout: 2000 + random.below(4000) }).catch(ignoreTimeout);
    await bringBack();
    const codes = await rolls;
    print(
      `${round}: ${fault} on ${node.name}; the rolls exit with ${codes}; the nodes have ${await checkNodes()}`,
    );
  }

  const away = fleet.node(random.pick(NODES));
  await away.systemctl("stop", AGENT);
  assert.equal(await (await roll("a,b,c")).ended, 0);
  await away.systemctl("start", AGENT);
  assert.deepEqual(await checkNodes(), [last, last, last]);
  await ctl.expect("apps --verify", { stdout: /verified +a,b,c\n$/ });
}
