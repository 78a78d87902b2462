import assert from "node:assert/strict";
import { Client, ourStep, restartWith, startSampleFleet } from "../../support/api/mod.ts";
import { tcpOptionsOf } from "../../support/api/sockets.ts";

const SOCKET = "/run/bluechi/bluechi.sock";
/** BlueChi 1.2.2 tries once in each interval, and would fall silent while it is left out. */
const BRISK = "HeartbeatInterval=500\nConnectionRetryCountUntilQuiet=0";
const BY_SOCKET = `ControllerAddress=unix:path=${SOCKET}\n${BRISK}`;

Deno.test("Unix sockets and socket activation", async (t) => {
  await using fleet = await startSampleFleet(["main", "pump"], {
    agentConfig: BRISK,
    nodes: { main: { agentConfig: BY_SOCKET } },
  });
  const [main, pump] = fleet.nodes;
  using client = await Client.connect(main);
  const stopController = () =>
    main.systemctl("stop", "bluechi-controller.socket", "bluechi-controller");
  const hasSocket = async () => (await main.run(["test", "-S", SOCKET])).code === 0;
  const activateOn = async (address: string, settings = "") => {
    await stopController();
    const path = "/etc/bluechi/controller.conf.d/50-test.conf";
    await main.writeFile(path, `[bluechi-controller]\n${settings}\n`);
    const listen = `[Socket]\nListenStream=\nListenStream=${address}`;
    await main.addUnit("bluechi-controller.socket.d/listen.conf", listen);
    await main.systemctl("start", "bluechi-controller.socket");
  };

  await t.step("Unix and TCP work side by side, and a Unix peer has no address", async () => {
    const ips = (await client.controller.ListNodes()).map(([, , , ip]) => ip);
    assert.deepEqual(ips, ["", "::ffff:10.88.0.2"]);
    await main.awaitLog("bluechi-controller", "Waiting for connection requests on port 842...");
    await main.awaitLog(
      "bluechi-controller",
      `Waiting for connection requests on socket ${SOCKET}`,
    );
  });

  await t.step(
    "an agent with no network works through the socket; UseTCP frees the port",
    async () => {
      await restartWith(main, "controller", "UseTCP=false");
      await main.addUnit("bluechi-agent.service.d/sandbox.conf", "[Service]\nPrivateNetwork=yes");
      await main.systemctl("restart", "bluechi-agent");
      await fleet.awaitOnline("main");
      assert.equal(await client.runJob("main", "StartUnit", "idle.service"), "done");
      const pid = await main.unitProperty("bluechi-agent", "MainPID");
      assert.doesNotMatch(await main.readFile(`/proc/${pid}/net/dev`), /eth0/);
      assert.equal(await main.mustRun("ss --no-header --listening --tcp"), "");
      await main.mustRun("rm -r /etc/systemd/system/bluechi-agent.service.d");
    },
  );

  await t.step("a stale socket file is replaced", async () => {
    await main.systemctl("kill", "--signal=KILL", "bluechi-controller");
    await fleet.awaitOnline("main");
  });

  await ourStep(t, "controller", "a missing directory for the socket is made", async () => {
    await stopController();
    await main.mustRun("rmdir /run/bluechi");
    await main.systemctl("start", "bluechi-controller");
    await fleet.awaitOnline("main");
    assert.equal(await main.mustRun("stat --format=%a /run/bluechi"), "700\n");
  });

  await t.step("the socket unit starts the controller, which listens on TCP too", async () => {
    await activateOn(SOCKET);
    await fleet.awaitOnline("main", "pump");
    await main.awaitLog("bluechi-controller", "connection requests on configured socket unit...");
  });

  await ourStep(t, "controller", "it leaves systemd's socket file, to be woken again", async () => {
    await main.systemctl("stop", "bluechi-agent", "bluechi-controller");
    assert.equal(await hasSocket(), true);
    await main.systemctl("start", "bluechi-agent");
    await fleet.awaitOnline("main", "pump");
  });

  await t.step("a socket unit on the controller's own port takes its place", async () => {
    await activateOn("842");
    await fleet.awaitOnline("main", "pump");
    assert.equal(await client.node("pump").get("PeerIp"), "::ffff:10.88.0.2");
    const [{ keepAlive, noDelay, count }] = await tcpOptionsOf(main, "bluechi-controller");
    assert.deepEqual([keepAlive, noDelay, count], [1, 1, 6]);
  });

  await t.step("one on another port is served besides", async () => {
    await activateOn("8420");
    await restartWith(main, "agent", `ControllerPort=8420\n${BRISK}`);
    await fleet.awaitOnline("main", "pump");
    assert.equal(await hasSocket(), true);
  });

  await t.step("an abstract socket can be the only one", async () => {
    await activateOn("@plant", "UseTCP=false\nUseUDS=false");
    await restartWith(main, "agent", `ControllerAddress=unix:abstract=plant\n${BRISK}`);
    await fleet.awaitOnline("main");
    assert.equal(await client.node("pump").get("Status"), "offline");
  });

  await t.step("with no listener at all the controller fails", async () => {
    await stopController();
    await main.systemctl("start", "bluechi-controller");
    await main.awaitUnit("bluechi-controller", "failed");
    await main.awaitLog("bluechi-controller", "No connection request handler configured");
  });

  await t.step("RequiredSelinuxContext refuses a peer whose label is not that", async () => {
    await restartWith(main, "agent", BY_SOCKET);
    const required = "RequiredSelinuxContext=plant_agent_t";
    await restartWith(main, "controller", `[node main]\n${required}\n[node pump]\n${required}`);
    for (const node of [main, pump]) {
      await node.awaitLog("bluechi-agent", `as '${node.name}' failed: Node name not allowed`);
    }
    assert.deepEqual(await fleet.statuses(), { main: "offline", pump: "offline" });
  });

  await ourStep(t, "controller", "a reload can bring in RequiredSelinuxContext", async () => {
    await restartWith(main, "controller", "");
    await fleet.awaitOnline("main");
    const after = await main.logCursor();
    const path = "/etc/bluechi/controller.conf.d/99-label.conf";
    await main.writeFile(path, "[node main]\nRequiredSelinuxContext=plant_agent_t\n");
    await main.systemctl("reload", "bluechi-controller");
    await main.awaitLog("bluechi-agent", "Node name not allowed", { after });
    await main.writeFile(path, "");
    await main.systemctl("reload", "bluechi-controller");
    await fleet.awaitOnline("main");
  });
});
