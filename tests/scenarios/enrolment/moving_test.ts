// A controller that changes its address, moves to another machine, or loses its files.
import assert from "node:assert/strict";
import { assertOutcome } from "../../support/cli/ctl.ts";
import type { Node } from "../../support/cluster/mod.ts";
import { copyExample } from "../../support/deploy/application.ts";
import {
  AUTHORITY,
  invite,
  inviteAndJoin,
  startBlankFleet,
} from "../../support/enrolment/fleets.ts";
import { AGENT, CONTROLLER } from "../../support/fixtures.ts";
import { assertShutOut, statusesAt } from "../../support/releases/enrolment.ts";

const dialled = async (node: Node) =>
  /^Controller(?:Address=|Host=)(\S*[\d.]{7}\S*) /m.exec(
    await node.mustRun("bluechi agent --check | sort"),
  )?.[1];

Deno.test("addresses", async (t) => {
  await using fleet = await startBlankFleet(["a", "b"]);
  const [main, a, b] = fleet.nodes;
  await main.mustRun("bluechi init");
  await inviteAndJoin(main, a);

  await t.step(
    "a node follows the controller's name to a new address, and init tells of it",
    async () => {
      assert.equal(await dialled(a), "main,10.88.0.1");
      await main.mustRun(
        "ip address del 10.88.0.1/24 dev eth0; ip address add 10.88.0.9/24 dev eth0",
      );
      for (const node of fleet.nodes) {
        await node.mustRun(
          "sed -i 's/10.88.0.1 /10.88.0.9 /' /etc/hosts",
        );
      }
      await a.systemctl("restart", AGENT);
      assert.match(await main.mustRun("bluechi doctor"), /no longer has the address 10\.88\.0\.1/);
      assert.match(
        await main.mustRun("bluechi init"),
        /^Tell the nodes of the address 10\.88\.0\.9\n.*at main, 10\.88\.0\.9, port 842\.\nThis machine no longer has 10\.88\.0\.1\..*Every node knows/s,
      );
      await main.mustRun("bluechi init --forget 10.88.0.1");
      assert.equal(await dialled(a), "main,10.88.0.9");
      assert.match(await main.mustRun("bluechi doctor"), /0 problems, 0 warnings/);
    },
  );

  await t.step(
    "a second way to the same controller is neither a contest nor tried for ever",
    async () => {
      await a.mustRun(`cp /etc/hosts /root/hosts; echo >/etc/hosts; systemctl restart ${AGENT}`);
      await fleet.awaitOnline("a");
      await a.mustRun("cp /root/hosts /etc/hosts");
      await a.awaitLog(AGENT, "already connected");
      await a.systemctl("start", "bluechi-renew");
      assertOutcome(await main.run("bluechi ctl list-nodes a"), { stdout: /online/ });
      assert.equal((await a.journal(AGENT)).match(/already connected/g).length, 1);
    },
  );

  await t.step("a node joins and renews through a forwarded port", async () => {
    await main.mustRun(`ip address add 10.88.0.7/24 dev eth0
      nft 'add table ip nat; add chain ip nat in { type nat hook prerouting priority -100; }
        add rule ip nat in ip daddr 10.88.0.7 tcp dport 8420 dnat to 10.88.0.9:842
        add table ip filter; add chain ip filter in { type filter hook prerouting priority -200; }
        add rule ip filter in ip saddr ${b.ip} tcp dport 842 reject'`);
    assert.match(
      await main.mustRun("bluechi init --address 10.88.0.7:8420"),
      /at 10\.88\.0\.7:8420, main, 10\.88\.0\.9, port 842/,
    );
    await inviteAndJoin(main, b);
    await b.systemctl("start", "bluechi-renew");
    assert.equal(
      await dialled(b),
      "tcp:host=10.88.0.7,port=8420;tcp:host=main,port=842;tcp:host=10.88.0.9,port=842",
    );
    assert.equal(
      await dialled(a),
      "tcp:host=main,port=842;tcp:host=10.88.0.9,port=842;tcp:host=10.88.0.7,port=8420",
    );
    assert.deepEqual(await fleet.statuses(), { a: "online", b: "online", main: "online" });
  });
});

Deno.test("backups", async (t) => {
  await using fleet = await startBlankFleet(["a", "w1", "w2", "next"]);
  const [main, a, w1, w2, next] = fleet.nodes;
  const awaitAtNext = (name: string) =>
    fleet.waitFor(`${name} at next`, async () => (await statusesAt(next))[name] === "online");
  await main.mustRun(`bluechi init --address ${main.ip}`);
  await a.mustRun(["bluechi", "join", await invite(main, "a", "--group=web")]);
  const spent = await invite(main, "w1", "--group=late");
  await copyExample(main, "sensor", "/root/sensor");
  await main.mustRun("bluechi ctl deploy @late /root/sensor --catch-up");

  await t.step("lost or damaged files are named, and never replaced in silence", async () => {
    await main.mustRun("bluechi backup /root/whole");
    for (const file of ["state.json", "ca.crt", "ca.key"].map((name) => `${AUTHORITY}/${name}`)) {
      for (const [harm, word] of [["truncate -s 40", "damaged"], ["rm", "missing"]]) {
        await main.mustRun(`cp -p ${file} /root/saved; ${harm} ${file}`);
        for (const line of ["doctor", "init", "invite x", "backup /root/whole"]) {
          const { code, stdout, stderr } = await main.run(`bluechi ${line}`);
          assert.deepEqual(
            [code, (stdout + stderr).includes(`${file} is ${word}`)],
            [1, true],
            `${line}: ${stdout}${stderr}`,
          );
        }
        await main.mustRun(`cp -p /root/saved ${file}`);
      }
    }
    await main.mustRun(
      `truncate -s 9 ${AUTHORITY}/ca.key; bluechi restore /root/whole; bluechi doctor`,
    );
  });

  await t.step(
    "a restore over a lost state keeps the later evictions and invitations",
    async () => {
      await main.mustRun(
        "bluechi invite gone back; bluechi evict back; bluechi backup /root/whole",
      );
      await main.mustRun(`bluechi evict gone; bluechi invite back; rm ${AUTHORITY}/state.json`);
      await main.mustRun("bluechi restore /root/whole");
      assert.deepEqual(Object.keys(await statusesAt(main)).sort(), ["a", "back", "main", "w1"]);
      assertOutcome(await main.run("bluechi restore /root/whole"), { code: 1, stderr: /--force/ });
      await main.mustRun("bluechi evict back");
    },
  );

  await t.step("the only address that nodes know cannot be forgotten", async () => {
    assertOutcome(await main.run(`bluechi init --address ${next.ip} --forget ${main.ip}`), {
      code: 1,
      stderr: /add the new one first/,
    });
  });

  await t.step("the controller moves to another machine, with no visit to a node", async () => {
    assert.match(
      await main.mustRun(`bluechi init --address ${next.ip}`),
      /do not know of it yet: w1\n/,
    );
    await main.mustRun("bluechi backup /root/fleet.tar.gz");
    assert.equal(await main.mustRun("stat -c '%a %U' /root/fleet.tar.gz"), "600 root\n");
    await next.mustRun("base64 -d >/root/backup", {
      stdin: await main.mustRun("base64 /root/fleet.tar.gz"),
    });

    // What the backup cannot know.
    await main.mustRun("systemctl mask --runtime --now bluechi-catch-up");
    await w1.mustRun(["bluechi", "join", spent, `--address=${main.ip}`]);
    await w2.mustRun(["bluechi", "join", await invite(main, "w2")]);
    await main.mustRun("bluechi evict w2");
    await main.powerOff();

    for (const harm of ["head -c -9 backup", "echo text", "tar -cz backup"]) {
      assertOutcome(await next.run(`cd /root; ${harm} >bad; bluechi restore bad`), {
        code: 1,
        stderr: /no whole backup.*Nothing was changed/,
      });
    }
    assert.match(
      await next.mustRun("bluechi restore /root/backup"),
      /no longer has 10\.88\.0\.1.*cannot know.*tokens for w1/s,
    );
    await awaitAtNext("a");
    await next.mustRun(`bluechi init --forget ${main.ip}`);
    assert.equal(await dialled(a), next.ip);
    assert.equal(
      await next.mustRun("bluechi ctl run @web,main --batch 1 hostname"),
      "[a] a\n[main] next\n",
    );
    await w1.awaitUnit("sensor", "active", { timeoutMs: 60_000 });
  });

  await t.step(
    "a token that was spent after the backup is refused, once its node has linked",
    async () => {
      await fleet.waitFor(
        "the token to count as used",
        async () => await next.mustRun("bluechi invite --list --json") === "[]\n",
      );
      await w1.systemctl("stop", AGENT);
      assertOutcome(await w2.run(["bluechi", "join", "--force", spent, `--address=${next.ip}`]), {
        code: 1,
        stderr: /already used this token/,
      });
    },
  );

  await t.step("a name that the backup does not know can be evicted, and that holds", async () => {
    assertOutcome(await next.run("bluechi evict w2"), {
      stdout: "Evicted w2\n",
      stderr: /refused from now on/,
    });
    await invite(next, "w2");
    await assertShutOut(next, w2);
  });

  await t.step("a forced restore, and a rebuilt state, keep every node and eviction", async () => {
    await next.mustRun("bluechi backup /root/second; bluechi evict a");
    assertOutcome(await next.run("bluechi restore /root/second"), {
      code: 1,
      stderr: /already a controller of this fleet: use --force/,
    });
    await next.mustRun("bluechi restore --force /root/second");
    const config = () => next.readFile("/etc/bluechi/controller.conf.d/91-nodes.conf");
    const before = await config();
    assert.match(before, /\[node a\]\nAllowed=false/);
    assert.match(
      await next.mustRun(`rm ${AUTHORITY}/state.json; bluechi init --rebuild`),
      /^Rebuild .* are lost/,
    );
    assert.equal(await config(), before);
    await w1.mustRun(`systemctl start ${AGENT} bluechi-renew`);
    await awaitAtNext("w1");
    await invite(next, "a");
    await assertShutOut(next, a);
  });
});

Deno.test("groups, and a standby", async (t) => {
  await using fleet = await startBlankFleet(["spare", "w1"]);
  const [main, spare, w1] = fleet.nodes;
  const groupsAt = async (node: Node) =>
    JSON.parse(await node.mustRun("bluechi ctl list-nodes --json")).flatMap(({ name, groups }) =>
      groups.map((group) => `${name}@${group}`)
    );

  await t.step("a fleet without an authority has groups too", async () => {
    await main.writeFile(
      "/etc/bluechi/controller.conf",
      "[bluechi-controller]\nAllowedNodeNames=old,older\n[node old]\nGroups=eu\n",
    );
    await main.systemctl("start", CONTROLLER);
    await main.mustRun(
      "bluechi group add plain 'old*' && bluechi group remove eu old && bluechi group remove plain older",
    );
    assert.deepEqual(await groupsAt(main), ["old@plain"]);
    await main.mustRun(
      `systemctl stop ${CONTROLLER}; rm /etc/bluechi/controller.conf /etc/bluechi/*.d/91-groups.conf`,
    );
  });

  await t.step("a change takes effect at once on both controllers", async () => {
    await main.mustRun(`bluechi init --address ${main.ip}`);
    await inviteAndJoin(main, spare);
    await w1.mustRun(["bluechi", "join", await invite(main, "w1", "--group=web")]);
    await main.mustRun("bluechi standby spare");
    assertOutcome(await main.run("bluechi group add canary @web spare"), {
      stdout: "spare has joined @canary\nw1 has joined @canary\n",
    });
    assertOutcome(await main.run("bluechi group remove canary spare"), {
      stdout: "spare has left @canary\n",
    });
    for (const node of [main, spare]) {
      assert.deepEqual(await groupsAt(node), ["w1@canary", "w1@web"]);
    }
    assertOutcome(await spare.run("bluechi group list"), {
      stdout: /^GROUP +NODES\ncanary +w1\nweb +w1\n$/,
    });
    assertOutcome(await main.run("bluechi group add web w1"), { stdout: "Nothing to change\n" });
    assertOutcome(await main.run("bluechi group add web w9"), {
      code: 1,
      stderr: /Unknown node 'w9'/,
    });
    assertOutcome(await main.run("bluechi group remove wbe w1"), {
      code: 1,
      stderr: /did you mean 'web'/,
    });
    assertOutcome(await spare.run("bluechi group add x w1"), {
      code: 1,
      stderr: /This is a standby/,
    });
    await main.writeFile("/etc/bluechi/controller.conf.d/99-own.conf", "[node spare]\nGroups=\n");
    assertOutcome(await main.run("bluechi group add x spare"), {
      code: 1,
      stderr: /99-own\.conf sets the groups of spare/,
    });
  });

  await t.step("invite says that it has changed a node's groups", async () => {
    assert.match(
      (await main.run("bluechi invite w1 --group eu")).stderr,
      /w1 has left @web, @canary, and has joined @eu\..*'bluechi group'/,
    );
  });

  await t.step(
    "a token that was evicted on the standby is refused by the first, as it returns",
    async () => {
      const token = await invite(main, "lost");
      await fleet.waitFor("the standby to know", async () => (await statusesAt(spare)).lost);
      await main.systemctl("stop", CONTROLLER);
      assert.equal((await spare.run("bluechi evict lost")).stdout, "Evicted lost\n");
      await using joining = w1.spawn(["bluechi", "join", "--force", token]);
      await joining.awaitLine("Waiting for the controller");
      await main.systemctl("start", CONTROLLER);
      assertOutcome(await joining.wait(), { code: 1, stderr: /does not know this token/ });
    },
  );
});
