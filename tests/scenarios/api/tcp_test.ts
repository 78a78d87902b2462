import assert from "node:assert/strict";
import { Client, ourStep, restartWith, startSampleFleet } from "../../support/api/mod.ts";
import { setNetworkKey, tcpOptionsOf } from "../../support/api/sockets.ts";
import { waitFor } from "../../support/cluster/mod.ts";

/** BlueChi 1.2.2 tries only once in each interval. */
const BRISK = "HeartbeatInterval=500";

Deno.test("links over TCP", async (t) => {
  await using fleet = await startSampleFleet(["main", "pump"], { agentConfig: BRISK });
  const [main, pump] = fleet.nodes;
  using client = await Client.connect(main);
  using local = await Client.connect(pump);
  const awaitPeer = (name: string, ip: string) =>
    fleet.waitFor(`${name} at ${ip}`, async () => await client.node(name).get("PeerIp") === ip);
  const bothEnds = async () => {
    await fleet.awaitOnline();
    const ends = await tcpOptionsOf(main, "bluechi-controller");
    return [...ends, ...await tcpOptionsOf(pump, "bluechi-agent")];
  };
  const usual = { keepAlive: 1, noDelay: 1, time: 1, interval: 1, count: 6, receiveErrors: 1 };

  await t.step("both ends have keepalive by default", async () => {
    assert.deepEqual(await bothEnds(), [usual, usual, usual]);
  });

  await t.step("the keys reach the sockets, and 0 keeps the kernel's value", async () => {
    const keys = (time: number) =>
      `TCPKeepAliveTime=${time}\nTCPKeepAliveInterval=7\nTCPKeepAliveCount=3\nIPReceiveErrors=false`;
    await setNetworkKey(pump, "ipv4.tcp_keepalive_time", 4321);
    // The controller of BlueChi 1.2.2 stops listening if an agent ends in mid-connection.
    await pump.systemctl("stop", "bluechi-agent");
    await restartWith(main, "controller", keys(11));
    await restartWith(pump, "agent", `${keys(0)}\n${BRISK}`);
    const tuned = { ...usual, time: 11, interval: 7, count: 3, receiveErrors: 0 };
    assert.deepEqual(await bothEnds(), [tuned, tuned, { ...tuned, time: 4321 }]);
  });

  await t.step("a host name is looked up again at each attempt", async () => {
    await pump.writeFile("/etc/hosts", "127.0.0.9 head\n");
    await restartWith(pump, "agent", `ControllerHost=head\n${BRISK}`);
    await pump.awaitLog("bluechi-agent", "Translated 'head' to '127.0.0.9'");
    await pump.awaitLog("bluechi-agent", "Trying to connect to controller (try 1)");
    using heard = local.record(/^Agent (ControllerAddress.*10.88|Status=online)/);
    await pump.writeFile("/etc/hosts", `${main.ip} head\n`);
    await heard.expect(
      "Agent ControllerAddress=tcp:host=10.88.0.1,port=842",
      "Agent Status=online",
    );
  });

  await t.step("an address has keys in any order, escapes and alternatives", async () => {
    const address = "unix:path=/run/none;tcp:port=842,family=ipv4,host=%31%30.88.0.1";
    await restartWith(pump, "agent", `ControllerHost=127.0.0.9\nControllerAddress=${address}`);
    await waitFor("the agent", async () => await local.agent.get("Status") === "online");
    await awaitPeer("pump", "::ffff:10.88.0.2");
  });

  await t.step("one listener takes IPv6 and IPv4", async () => {
    await restartWith(main, "agent", `ControllerHost=::1\n${BRISK}`);
    await awaitPeer("main", "::1");
    assert.equal(await client.node("pump").get("PeerIp"), "::ffff:10.88.0.2");
  });

  await ourStep(t, "controller", "also where sockets are for IPv6 alone by default", async () => {
    await setNetworkKey(main, "ipv6.bindv6only", 1);
    await main.systemctl("restart", "bluechi-controller");
    await awaitPeer("main", "::1");
    await awaitPeer("pump", "10.88.0.2");
  });

  await t.step("IPv4 works where IPv6 is switched off, and where it is missing", async () => {
    await setNetworkKey(main, "ipv6.bindv6only", 0);
    await setNetworkKey(main, "ipv6.conf.all.disable_ipv6", 1);
    await main.systemctl("restart", "bluechi-controller");
    await awaitPeer("pump", "::ffff:10.88.0.2");
    await main.addUnit(
      "bluechi-controller.service.d/no-ipv6.conf",
      "[Service]\nRestrictAddressFamilies=\nRestrictAddressFamilies=AF_UNIX AF_INET",
    );
    await main.systemctl("restart", "bluechi-controller");
    await awaitPeer("pump", "10.88.0.2");
  });
});
