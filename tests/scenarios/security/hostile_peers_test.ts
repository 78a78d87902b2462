// A broken or hostile node, or a greedy viewer, meets a limit and harms nobody else.
import assert from "node:assert/strict";
import { InternalAgent } from "../../../shared/api/internal.generated.ts";
import { LINK_AGENT_PATH } from "../../../shared/api/names.ts";
import { encodeBody } from "../../../shared/dbus/codec/body.ts";
import { dial } from "../../../shared/dbus/connection/dial.ts";
import { writeAll } from "../../../shared/dbus/connection/transport.ts";
import { DBusError } from "../../../shared/dbus/errors.ts";
import { LINK_LIMITS } from "../../../shared/link/limits.ts";
import { Witness } from "../../support/api/witness.ts";
import { startFleet, waitFor } from "../../support/cluster/mod.ts";
import { concat, frame, header } from "../../support/dbus/frames.ts";
import { MALFORMED_BODIES } from "../../support/dbus/malformed_bodies.ts";
import { nested } from "../../support/dbus/nesting.ts";
import { stopReading } from "../../support/fakes/bad_peers.ts";
import { behaviour, SimulatedAgent } from "../../support/fakes/simulated_agent.ts";
import { CONTROLLER, controllerSocket } from "../../support/fixtures.ts";
import { clientOf } from "../../support/security/client_of.ts";

const { signals } = InternalAgent;
const HANDSHAKE = "\0AUTH EXTERNAL\r\nDATA\r\nBEGIN\r\n";
const OVER_LIMIT = { errorName: /LimitsExceeded/ };

const bytesOf = (text: string) => new TextEncoder().encode(text);
const times = <T>(length: number, make: (index: number) => T) =>
  Array.from({ length }, (_, index) => make(index));

Deno.test("hostile peers", async (t) => {
  await using fleet = await startFleet(["main"], {
    ...{ controller: "ours", agent: "ours" },
    controllerConfig: `AllowedNodeNames=main,evil,ghost,noisy
NodeHeartbeatThreshold=0
DependencyHoldTime=0
[node evil]
AllowDependenciesOn=ghost`,
    files: {
      "/etc/systemd/system/slow.service": "[Service]\nType=oneshot\nExecStart=sleep infinity\n",
    },
  });
  const { main } = fleet;
  const path = controllerSocket(main);
  const simulate = (name: string, answers?) =>
    SimulatedAgent.connect(`unix:path=${path}`, name, answers);
  using witness = await Witness.of(main);
  await main.addUser("vera", ["bluechi-viewers"]);

  /** A step, after which the controller must be the same one, with its real node never offline. */
  const step = (name: string, action: () => Promise<void>) =>
    t.step(name, async () => {
      await action();
      assert.ok(await witness.node("main").GetDefaultTarget());
      assert.deepEqual([witness.isOver, witness.statusesOf("main")], [false, []]);
    });

  /** Resolves once the controller has read all that the agent sent before. */
  const heard = (agent: SimulatedAgent) => witness.node(agent.name).ListUnits();

  await step("a handshake or a first message over its limit ends the connection", async () => {
    const announcement = frame();
    new DataView(announcement.buffer).setUint32(4, 100_000_000, true);
    for (
      const [bytes, complaint] of [
        [bytesOf("GET / HTTP/1.1\r\n"), "does not speak D-Bus"],
        [bytesOf(`\0AUTH ${"A".repeat(1024)}`), "line is longer than 1024 bytes"],
        [bytesOf(`\0${"AUTH\r\n".repeat(17)}`), "longer than 16 lines"],
        [concat(bytesOf(HANDSHAKE), announcement), "over the limit of 16384"],
      ] as const
    ) {
      const connection = await Deno.connect({ transport: "unix", path });
      await writeAll(connection, bytes);
      await connection.readable.pipeTo(new WritableStream()).catch(() => {});
      await main.awaitLog(CONTROLLER, new RegExp(`Dropped a connection.*${complaint}`));
    }
  });

  await step("a node that sends too much, too deep or malformed is cut off", async () => {
    const huge = encodeBody("s", ["x".repeat(LINK_LIMITS.messageBytes)]);
    for (const body of [huge, nested("v".repeat(65)), ...MALFORMED_BODIES.map(([, it]) => it)]) {
      using evil = await simulate("evil");
      evil.connection.send(header({ signature: body.signature }), body);
      await evil.closed;
    }
    await main.awaitLog(CONTROLLER, /'evil' disconnected.*over the limit of 16777216/);
  });

  await step("no answer of a node's gets the controller thrown off the bus", async () => {
    const answers = [
      (call) =>
        call.reply({
          ...encodeBody("v", [{ signature: "u", value: 7 }]),
          bytes: new Uint8Array(9),
        }),
      (call) => call.connection.reply(call.message, "s", ["another type"]),
      (call) => call.reply(nested("v".repeat(64))),
      (call) => call.fail(new DBusError("not a name", "text")),
    ];
    for (const answer of answers) {
      using _evil = await simulate("evil", behaviour({ GetUnitProperty: (_, it) => answer(it) }));
      await assert.rejects(witness.node("evil").GetUnitProperty("a", "b", "c"));
    }
    const deepest = behaviour({ GetUnitProperty: (_, call) => call.reply(nested("v".repeat(63))) });
    using _evil = await simulate("evil", deepest);
    await witness.node("evil").GetUnitProperty("a", "b", "c");
  });

  await step("a node cannot end another's job or report another's units", async () => {
    const told = await witness.monitor("*", ["slow.service"]);
    const job = await witness.node("main").StartUnit("slow.service", "replace");
    await told.awaitState("main", "slow.service", "activating/start");
    using evil = await simulate("evil");
    using anonymous = {
      link: await dial(`unix:path=${path}`),
      [Symbol.dispose]: () => anonymous.link.close(),
    };
    for (const link of [anonymous.link, evil.connection]) {
      const origin = { path: LINK_AGENT_PATH };
      link.emit(origin, signals.JobDone, [Number(job.split("/").pop()), "done"]);
      link.emit(origin, signals.UnitStateChanged, ["slow.service", "failed", "forged", "real"]);
    }
    await told.awaitState("evil", "slow.service", "failed/forged");
    assert.equal(told.states.get("main slow.service"), "activating/start");
    assert.deepEqual(witness.jobs.get(job)?.results, []);
    await witness.job(job).Cancel();
    assert.deepEqual(await witness.awaitResults(job), ["canceled"]);
    await told.api.Close();
  });

  await step("a node gets only the dependencies it is allowed, and at most 4096", async () => {
    using evil = await simulate("evil");
    const errors: string[] = [];
    evil.connection.intercept = ({ member, bytes }) => {
      if (member === "Error") errors.push(new TextDecoder().decode(bytes.subarray(4, -1)));
      return member === "Error";
    };
    const ask = (node: string, unit: string) => evil.emit(signals.ProxyNew, [node, unit, "/proxy"]);
    ask("main", "slow.service");
    ask("ghost", "poweroff.target");
    times(4097, (index) => ask("ghost", `${index}.service`));
    await heard(evil);
    await waitFor("the refusals", () => errors.length >= 3);
    assert.deepEqual(errors, [
      "Proxy on node not allowed",
      "poweroff.target is not a service",
      "A node may hold at most 4096 proxies",
    ]);
    assert.equal(await main.unitProperty("bluechi-dep@slow.service", "ActiveState"), "inactive");
    evil.connection.close();
    await assert.rejects(simulate("last"));
    await main.awaitLog(CONTROLLER, "Refused to register 'last'");
    const lines = (await main.journal(CONTROLLER)).match(/registered new proxy/g) ?? [];
    assert.ok(lines.length < 2000, `${lines.length} lines in the log`);
  });

  await step("a node cannot make the controller keep or broadcast a huge text", async () => {
    for (const [length, complaint] of [[200_000, "limit of 131072"], [2000, "path is too long"]]) {
      using agent = await simulate("noisy");
      agent.emit(signals.ProxyNew, ["ghost", "a.service", `/${"x".repeat(length)}`]);
      await agent.closed;
      await main.awaitLog(CONTROLLER, new RegExp(`'noisy' disconnected.*${complaint}`));
    }
  });

  await step("a node that keeps coming and going cannot flood the log", async () => {
    const count = async () => (await main.journal(CONTROLLER)).match(/'noisy'/g)?.length ?? 0;
    const [before, began] = [await count(), performance.now()];
    for (let round = 0; round < 1000; round++) (await simulate("noisy")).connection.close();
    await assert.rejects(simulate("a\n\x1b[2J"));
    await main.awaitLog(CONTROLLER, "Refused to register 'a\\x0a\\x1b[2J' from a Unix socket");
    const lines = await count() - before;
    // Of 2,000 lines, each ten seconds let 300 through, and one that counts the rest.
    const periods = Math.ceil((performance.now() - began) / 10_000) + 1;
    assert.ok(lines <= periods * 301, `${lines} lines in ${periods} periods`);
  });

  await step("a viewer's monitors and their peers are counted by user", async () => {
    await using first = await clientOf(main, "vera");
    await using second = await clientOf(main, "vera");
    const paths = await Promise.all(times(1024, () => first.controller.CreateMonitor()));
    await assert.rejects(second.controller.CreateMonitor(), OVER_LIMIT);
    for (const path of paths.slice(0, 4)) {
      await Promise.all(times(256, (index) => first.monitor(path).AddPeer(`:9.${index}`)));
    }
    await assert.rejects(first.monitor(paths[0]).AddPeer(":8.1"), OVER_LIMIT);
    await assert.rejects(first.monitor(paths[4]).AddPeer(":8.1"), OVER_LIMIT);
    await first.monitor(paths[0]).Close();
    await second.monitor(await second.controller.CreateMonitor()).AddPeer(":8.1");
    await witness.monitor("main", []);
  });

  await step("a viewer's subscriptions cannot take a node offline", async () => {
    await using vera = await clientOf(main, "vera");
    const monitor = vera.monitor(await vera.controller.CreateMonitor());
    const units = (round: number) => times(4000, (index) => `${round}-${index}`.padEnd(200, "x"));
    const outcomes = [];
    for (let round = 0; round < 20; round++) {
      outcomes.push(await monitor.SubscribeList("ghost", units(round)).catch((error) => error));
    }
    // All of them are sent at once to a node that returns.
    using ghost = await simulate("ghost");
    await heard(ghost);
    assert.match(outcomes[1].message, /at most 4096 subscribed units on one node/);

    // Nor by coming and going faster than the node can follow.
    await monitor.Unsubscribe(outcomes[0]);
    stopReading(ghost);
    await assert.rejects(async () => {
      for (let round = 0; round < 20; round++) {
        await monitor.Unsubscribe(await monitor.SubscribeList("ghost", units(round)));
      }
    }, OVER_LIMIT);
    assert.equal((await fleet.statuses()).ghost, "online");
  });

  await step("a viewer's calls cannot crowd out an operator's", async () => {
    await using vera = await clientOf(main, "vera");
    const held = [];
    using ghost = await simulate(
      "ghost",
      behaviour({ GetDefaultTarget: (_, it) => held.push(it) }),
    );
    await assert.rejects(vera.node("ghost").GetUnitFileState("x".repeat(5_000_000)), OVER_LIMIT);
    const calls = times(1024, () => vera.node("ghost").GetDefaultTarget());
    await assert.rejects(vera.node("ghost").ListUnits(), OVER_LIMIT);
    await heard(ghost);
    for (const call of held) call.reply(["a.target"]);
    await Promise.all(calls);
    await vera.node("ghost").ListUnits();
  });
});
