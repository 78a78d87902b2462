// `bluechi init` on fleets that were set up in another way, and a second controller.
import assert from "node:assert/strict";
import { assertOutcome } from "../../support/cli/ctl.ts";
import { startFleet } from "../../support/cluster/mod.ts";
import {
  AUTHORITY,
  invite,
  inviteAndJoin,
  keyIn,
  startBlankFleet,
} from "../../support/enrolment/fleets.ts";
import { AGENT, CONTROLLER } from "../../support/fixtures.ts";

const OURS = { controller: "ours", agent: "ours", ctl: "ours" } as const;

Deno.test("a plain fleet keeps working, and moves a node at a time", async () => {
  await using fleet = await startFleet(["main", "a", "b"], {
    ...OURS,
    controllerConfig: "LogLevel=DEBUG",
    nodes: { main: { agentConfig: "ControllerHost=127.0.0.1" } },
  });
  const [main, a, b] = fleet.nodes;
  const files = () =>
    main.mustRun(
      "cat /etc/bluechi/*.conf /etc/bluechi/*/50-test.conf; ls /etc/bluechi/agent.conf.d",
    );
  const before = await files();

  await using squatter = main.spawn(["python3", "-u", "-m", "http.server", "--bind", "::", "844"]);
  await squatter.awaitLine("Serving");
  assertOutcome(await main.run("bluechi init"), {
    code: 1,
    stdout: /./,
    stderr: /Free port 844.*was restarted without TLS\n$/,
  });
  await fleet.awaitOnline("main", "a", "b");
  await squatter.stop();
  assertOutcome(await main.run("bluechi invite c"), {
    code: 1,
    stderr: /run 'bluechi init' again/,
  });

  assert.match(await main.mustRun("bluechi init"), /on port 844, and keep port 842 plain/);
  const token = await invite(main, "a");
  await fleet.awaitOnline("main", "a", "b");
  assert.equal(await files(), before);
  assertOutcome(await b.run(["bluechi", "join", "--force", token]), {
    code: 1,
    stderr: /already online/,
  });
  await a.mustRun(["bluechi", "join", token]);
  assert.match(await a.mustRun("ss -Htn state established"), /:844\s*$/);
  await inviteAndJoin(main, main);

  await a.systemctl("stop", AGENT);
  await b.mustRun(
    "sed -i s/NodeName=b/NodeName=a/ /etc/bluechi/agent.conf; systemctl restart bluechi-agent",
  );
  await main.awaitLog(CONTROLLER, /Refused to register 'a'.*without TLS/);
});

Deno.test("a fleet from `bluechi cert` adopts renewal", async () => {
  await using fleet = await startFleet(["a"], { ...OURS, start: false });
  const [main, a] = fleet.nodes;
  await main.mustRun(
    `cd /root; bluechi cert init; bluechi cert issue --controller ${main.ip}; bluechi cert issue a
    cp -r bluechi-ca/controller-*/* /etc/bluechi; systemctl enable --now ${CONTROLLER}`,
  );
  const stdin = await main.mustRun("tar -cC /root/bluechi-ca/node-a . | base64");
  await a.mustRun(`base64 -d | tar -xC /etc/bluechi; systemctl enable --now ${AGENT}`, { stdin });
  await fleet.awaitOnline("a");
  assert.match(
    await main.mustRun("bluechi cert list"),
    /^ca .* 36\d\d days\ncontroller +10\.88\.0\.1 .*\nnode +a .* 7\d\d days\n$/m,
  );
  assert.equal(
    await main.mustRun("bluechi cert list --dir /root/bluechi-ca"),
    await main.mustRun("bluechi cert list"),
  );

  const key = await keyIn(a, "/etc/bluechi/tls/agent.crt");
  assertOutcome(await main.run("bluechi init"), {
    code: 1,
    stderr: /Nothing was changed.*--ca DIR/,
  });
  assertOutcome(await main.run("bluechi cert init --dir /root/x >&2; bluechi init --ca /root/x"), {
    code: 1,
    stderr: /not from the CA in \/root\/x/,
  });
  assert.equal((await main.run(`test -e ${AUTHORITY}`)).code, 1);

  await main.mustRun("bluechi init --ca /root/bluechi-ca");
  await fleet.waitFor(
    "the renewal",
    async () => await keyIn(a, "/etc/bluechi/tls/agent.crt") !== key,
  );
  await a.systemctl("restart", AGENT);
  await fleet.awaitOnline("a", "main");
  assert.match(
    await a.mustRun("bluechi cert list"),
    /^ca .* 36\d{3} days\nnode +a .* 364 days\n$/m,
  );
  await main.mustRun("bluechi evict a");
  assert.equal((await fleet.statuses()).a, "offline");
});

Deno.test("a standby", async (t) => {
  await using fleet = await startBlankFleet(["spare", "a", "b", "c"]);
  const [main, spare, a, b, c] = fleet.nodes;
  const atStandby = async () =>
    JSON.parse(await spare.mustRun("bluechi ctl status --json")).filter(({ status }) =>
      status === "online"
    ).map(({ name }) => name).join();
  const failOver = async (names) => {
    await main.systemctl("stop", CONTROLLER);
    await fleet.waitFor(`${names} at the standby`, async () => await atStandby() === names, {
      explain: atStandby,
    });
  };
  await main.mustRun(`bluechi init --address ${main.ip}`);
  for (const node of [spare, a, b]) await inviteAndJoin(main, node);

  await t.step("takes one command, and gets earlier and later nodes", async () => {
    assertOutcome(await main.run("bluechi standby c"), {
      code: 1,
      stderr: /is not an online node/,
    });
    assert.match(await main.mustRun("bluechi standby spare"), /Every node knows of it/);
    const assertKnows = async (node) =>
      assert.match(
        await node.mustRun("bluechi agent --check"),
        /^ControllerHost=\S+,10\.88\.0\.2 /m,
      );
    await Promise.all([main, spare, a, b].map(assertKnows));
    await inviteAndJoin(main, c);
    await assertKnows(c);
    await fleet.waitFor(
      "it to know c",
      async () => (await spare.run("bluechi ctl status c")).code === 0,
    );
    assert.doesNotMatch(await main.journal(CONTROLLER), /Node '\w+' disconnected/);
    assert.equal(await spare.mustRun(`ls ${AUTHORITY}`), "lock\nstate.json\n");
    await failOver("a,b,c,main,spare");
    assertOutcome(await spare.run("bluechi invite d"), { code: 1, stderr: /This is a standby/ });
  });

  await t.step("can evict while the first is down, which learns of it", async () => {
    assertOutcome(await spare.run("bluechi evict c"), {
      code: 1,
      stdout: "Evicted c\n",
      stderr: /first controller does not know of the eviction yet/,
    });
    await main.systemctl("start", CONTROLLER);
    await fleet.waitFor(
      "c to be gone",
      async () => Object.keys(await fleet.statuses()).join() === "a,b,main,spare",
    );
    await fleet.awaitOnline();
  });

  await t.step("refuses an evicted node, also one that it learns of late", async () => {
    assertOutcome(await main.run("bluechi evict a"), { stdout: "Evicted a\n" });
    assert.equal((await spare.run("bluechi ctl status a")).code, 1);
    await a.awaitLog(AGENT, "Unexpected node name");
    assert.match(
      (await a.run("bluechi doctor")).stdout,
      /-> After an eviction, run 'bluechi invite a'/,
    );
    await spare.powerOff();
    await fleet.awaitOffline("spare");
    assertOutcome(await main.run("bluechi evict b"), {
      code: 1,
      stdout: "Evicted b\n",
      stderr: /standby spare does not know of the eviction yet/,
    });
    await invite(main, "a");
    await spare.powerOn();
    await fleet.waitFor(
      "it to learn",
      async () => /Unknown node 'b'/.test((await spare.run("bluechi ctl status b")).stderr),
    );
    await failOver("main,spare");
    await spare.awaitLog(CONTROLLER, /Refused to register 'a'.*evicted/);
  });

  await t.step("is forgotten by the nodes once it is evicted", async () => {
    await main.systemctl("start", CONTROLLER);
    assertOutcome(await main.run("bluechi evict spare"), {
      stdout: "Evicted spare\n",
      stderr: /was a standby/,
    });
    await fleet.waitFor(
      "that",
      async () =>
        /^ControllerHost=127\.0\.0\.1 /m.test(await main.mustRun("bluechi agent --check")),
    );
  });
});
