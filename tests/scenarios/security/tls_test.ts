import assert from "node:assert/strict";
import { type Node, startFleet, waitFor } from "../../support/cluster/mod.ts";
import { AGENT, CONTROLLER } from "../../support/fixtures.ts";
import { type Identity, makeCa, makeLeaf } from "../../support/security/openssl.ts";

const OURS = { controller: "ours", agent: "ours", ctl: "ours" } as const;
const PLAIN_WARNING = "takes plain text from other machines";

/** Runs `action`, and waits for lines that the nodes log from then on. */
async function expectLogs(action: () => Promise<unknown>, ...expected: [Node, RegExp][]) {
  const before = await Promise.all(expected.map(([node]) => node.journal()));
  await action();
  for (const [index, [node, pattern]] of expected.entries()) {
    const isLogged = async () => pattern.test((await node.journal()).slice(before[index].length));
    await waitFor(`${pattern} on ${node.name}`, isLogged, { explain: () => node.report() });
  }
}

async function install(node: Node, daemon: string, { cert, key }: Identity, ca: string) {
  for (const [name, text] of [[`${daemon}.crt`, cert], [`${daemon}.key`, key], ["ca.crt", ca]]) {
    await node.writeFile(`/etc/bluechi/tls/${name}`, text, 0o600);
  }
}

function configure(node: Node, daemon: string, lines: string) {
  const path = `/etc/bluechi/${daemon}.conf.d/90-step.conf`;
  return node.writeFile(path, `[bluechi-${daemon}]\n${lines}\n`);
}

Deno.test("mutual TLS", async (t) => {
  await using fleet = await startFleet(["pump", "valve"], OURS);
  const [main, pump, valve] = fleet.nodes;
  const restart = (node: Node) => () =>
    node.systemctl("restart", node === main ? CONTROLLER : AGENT);
  const reload = (node: Node, code = 0) => async () =>
    assert.equal(
      (await node.run(["systemctl", "reload", node === main ? CONTROLLER : AGENT])).code,
      code,
    );
  const linkOf = (node: Node) => node.mustRun("ss -Htn state established | awk '{print $3, $4}'");

  /** As `scp -r` would. */
  async function copyKit(kit: string, node: Node) {
    const archive = await main.mustRun(`tar -C /root/${kit} -c . | base64`);
    await node.mustRun("base64 -d | tar -C /etc/bluechi -x", { stdin: archive });
  }
  const cert = (line: string) => main.mustRun(`bluechi cert ${line}`, { cwd: "/root" });

  await t.step("without it, the controller warns once, unless ListenAddress is local", async () => {
    assert.equal((await main.journal(CONTROLLER)).split(PLAIN_WARNING).length, 2);
    await configure(main, "controller", "ListenAddress=127.0.0.1");
    await expectLogs(restart(main), [main, /on socket/], [pump, /Connection refused/]);
    assert.match(await main.mustRun("ss -Hltn"), /^LISTEN.* 127.0.0.1:842 .*\n$/);
    assert.equal((await main.journal(CONTROLLER)).split(PLAIN_WARNING).length, 2);
  });

  await t.step("a fleet migrates through TLSPort, node by node", async () => {
    await cert("init");
    await cert(`issue --controller main ${main.ip}`);
    await cert("issue pump valve");
    await copyKit("bluechi-ca/controller-main", main);
    await configure(main, "controller", "TLSPort=843");
    await expectLogs(reload(main, 1), [
      main,
      /Keeping the old.*Restart the controller to turn TLS on/,
    ]);
    await expectLogs(restart(main), [main, /Port 842 takes plain text.*RequireTLS/]);
    await fleet.awaitOnline();

    await copyKit("bluechi-ca/node-pump", pump);
    await configure(pump, "agent", "ControllerPort=843");
    await expectLogs(reload(pump), [pump, /Connected to controller.*port=843/]);
    assert.match(await fleet.mustCtl("status", "pump", AGENT), /running/);
    for (const node of [main, pump]) {
      assert.match(await node.mustRun("ss -Htno '( sport 843 or dport 843 )'"), /keepalive/);
    }
  });

  await t.step("RequireTLS cuts off a plain node at a reload, and keeps it out", async () => {
    const pins = "[node pump]\nRequireTLS=true\n[node valve]\nRequireTLS=true";
    const link = await linkOf(pump);
    await configure(main, "controller", `TLSPort=843\n${pins}`);
    await expectLogs(
      reload(main),
      [main, /'valve' disconnected: After a reload, it came without TLS/],
      [main, /Refused to register 'valve' from ::ffff:10.88.0.3.*RequireTLS is set/],
    );
    assert.deepEqual(await fleet.statuses(), { pump: "online", valve: "offline" });
    assert.equal(await linkOf(pump), link);
  });

  await t.step("TLS meeting plain text is named at both ends, and nothing falls back", async () => {
    await configure(pump, "agent", "");
    await expectLogs(
      reload(pump),
      [main, /from ::ffff:10.88.0.2: The peer speaks TLS, but this side speaks plain text/],
      [pump, /the peer may speak plain text/],
    );
    await configure(main, "controller", "");
    await expectLogs(
      restart(main),
      [main, /from ::ffff:10.88.0.3: The peer speaks plain text, but this side speaks TLS/],
      [valve, /The peer speaks TLS, but this side speaks plain text/],
    );
    await fleet.awaitOnline("pump");
    assert.equal((await fleet.statuses()).valve, "offline");
  });

  await t.step("one node's certificate cannot claim another's name", async () => {
    await copyKit("bluechi-ca/node-pump", valve);
    await expectLogs(reload(valve), [main, /register 'valve'.*wrong name: it is for pump/]);
    await copyKit("bluechi-ca/node-valve", valve);
    await reload(valve)();
    await fleet.awaitOnline();
  });

  await t.step("a reload takes renewed certificates, and drops no link", async () => {
    const link = await linkOf(pump);
    await cert(`issue --out new --days 99 --controller main ${main.ip} renewed`);
    await cert("issue --out new pump");
    await copyKit("new/controller-main", main);
    await copyKit("new/node-pump", pump);
    for (const node of [main, pump]) await expectLogs(reload(node), [node, /Reloaded the config/]);
    await configure(valve, "agent", "TLSServerName=renewed");
    await expectLogs(restart(valve), [valve, /Connected to controller/]);
    assert.equal(await linkOf(pump), link);
  });

  await t.step(
    "the files can move anywhere at a reload, and a bad one changes nothing",
    async () => {
      await main.mustRun("cp /etc/bluechi/tls/controller.key /etc/moved.key");
      await configure(main, "controller", "TLSKeyFile=/etc/moved.key");
      await expectLogs(reload(main), [main, /Reloaded the config/]);
      await main.mustRun("cp /root/bluechi-ca/ca.key /etc/moved.key");
      await expectLogs(reload(main, 1), [main, /Keeping the old configuration: Mismatched key/]);
      await expectLogs(restart(valve), [valve, /Connected to controller/]);
      await expectLogs(restart(main), [main, /^Mismatched key/m], [main, /status=1\/FAILURE/]);
      await configure(main, "controller", "");
    },
  );

  const root = await makeCa("openssl root", { key: "rsa:2048" });
  const middle = await makeCa("openssl intermediate", { issuer: root });
  const controller = await makeLeaf(middle, `IP:${main.ip}`, { key: "rsa:2048" });
  const good = await makeLeaf(middle, "DNS:pump");

  await t.step("openssl's RSA and EC certificates work, below an intermediate", async () => {
    await configure(valve, "agent", "");
    await install(main, "controller", controller, root.cert);
    await install(pump, "agent", good, root.cert);
    const old = await makeLeaf(root, "DNS:valve", { key: "rsa:2048", days: [-300, 5] });
    await install(valve, "agent", old, root.cert);
    await expectLogs(reload(valve), [valve, /'valve' in .*agent.crt expires soon/]);
    await reload(pump)();
    await restart(main)();
    await fleet.awaitOnline();
  });

  await t.step("removing a node, or its CA, and reloading cuts it off", async () => {
    await configure(main, "controller", "AllowedNodeNames=pump");
    await expectLogs(reload(main), [valve, /Unexpected node name/]);
    await valve.systemctl("stop", AGENT);
    await install(main, "controller", controller, (await makeCa()).cert);
    await expectLogs(reload(main), [main, /'pump' disconnected.*no longer in TLSCAFile/], [
      main,
      /10.88.0.2: The node's certificate 'pump' is from the wrong CA/,
    ], [pump, /refused.*node's certificate 'pump' is from the wrong CA/]);
    await install(main, "controller", controller, root.cert);
    await reload(main)();
  });

  await t.step("an agent leaves a controller that a reload no longer trusts", async () => {
    await fleet.awaitOnline("pump");
    await install(pump, "agent", good, (await makeCa()).cert);
    await expectLogs(reload(pump), [pump, /controller's certificate .* is from the wrong CA/]);
    await fleet.awaitOffline("pump");
  });

  await t.step("each fault of a node's certificate is named", async () => {
    for (
      const [names, days, fault] of [
        ["DNS:pump", [-9, -1], /10.88.0.2: The node's certificate 'pump' expired at/],
        ["DNS:pump", [1, 9], /10.88.0.2: The node's certificate 'pump' is not yet valid/],
        ["DNS:*,DNS:Pump", undefined, /register 'pump'.*wrong name: it is for \*, Pump/],
      ]
    ) {
      await install(pump, "agent", await makeLeaf(root, names, { days }), root.cert);
      await expectLogs(restart(pump), [main, fault]);
    }
    assert.equal((await fleet.statuses()).pump, "offline");
  });

  await t.step("each fault of the controller's certificate is named", async () => {
    for (
      const [issuer, names, days, fault] of [
        [root, "DNS:main", undefined, /wrong name: it is for main, not 10.88.0.1/],
        [root, `IP:${main.ip}`, [-9, -1], /controller's certificate .* expired at/],
        [root, `IP:${main.ip}`, [1, 9], /controller's certificate .* is not yet valid/],
        [await makeCa(), `IP:${main.ip}`, undefined, /controller's .* is from the wrong CA/],
      ]
    ) {
      await install(main, "controller", await makeLeaf(issuer, names, { days }), root.cert);
      await expectLogs(reload(main), [pump, fault]);
    }
  });

  await t.step("a socket unit's TCP port gets TLS, and silent peers time out there", async () => {
    await install(main, "controller", controller, root.cert);
    await install(pump, "agent", good, root.cert);
    await reload(pump)();
    await main.systemctl("stop", CONTROLLER);
    const socket = "[Socket]\nListenStream=\nListenStream=842";
    await main.addUnit("bluechi-controller.socket.d/tcp.conf", socket);
    await main.systemctl("start", "bluechi-controller.socket");
    await using silent = valve.spawn(["bash", "-c", "exec cat </dev/tcp/main/842"]);
    await fleet.awaitOnline("pump");
    await main.awaitLog(CONTROLLER, "Waiting for TLS connection requests on configured socket");
    await main.awaitLog(CONTROLLER, /10.88.0.3: it did not register within 10 s/);
    assert.equal((await silent.wait()).code, 0);
  });

  await t.step(
    "unfinished handshakes count in the lobby's cap, and keep no agent out",
    async () => {
      const hold =
        "for i in {1..1100}; do exec {fd}<>/dev/tcp/main/842; printf '\\26\\3' >&$fd; done";
      await using _flood = valve.spawn(["bash", "-c", `ulimit -n 2048; ${hold}; exec sleep 60`]);
      await main.awaitLog(CONTROLLER, /10.88.0.3: too many connections are waiting to register/);
      await expectLogs(restart(pump), [pump, /Connected to controller/]);
    },
  );

  await t.step("a flood of handshakes is slowed down, and keeps no agent out", async () => {
    await restart(main)();
    const began = performance.now();
    await using flood = valve.spawnScript("tests/support/fakes/flood_tls.ts", [main.ip], {
      stdin: "open",
    });
    const ended = async () => {
      flood.stdout = "";
      await flood.write("\n");
      return Number((await flood.awaitLine(/^ended/)).split(" ")[1]);
    };
    await fleet.waitFor("the first burst to be used up", async () => await ended() > 300);
    await expectLogs(restart(pump), [pump, /Connected to controller/]);
    assert.ok(await ended() <= 256 + 50 * (performance.now() - began) / 1000);
  });
});
