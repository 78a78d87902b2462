// Whatever has happened to a node's files or records, it tells the truth and takes the next deployment.
import assert from "node:assert/strict";
import { assertOutcome } from "../../support/cli/ctl.ts";
import { shop } from "../../support/deploy/shop.ts";
import { GATE, startStage, STORE, UNDONE } from "../../support/deploy/stage.ts";

const CONF = "/etc/shop/shop.conf";

Deno.test("a damaged node", async (t) => {
  await using stage = await startStage(["a"], { shop: "1" });
  const { fleet, main, a, ctl, deploy, spawnDeploy, awaitVersion, awaitCheck, results } = stage;
  const reset = async () => {
    assert.equal((await deploy("a", shop("1"), "--settle=0")).code, 0);
    await awaitVersion(a, "1");
  };
  /** Leaves a deployment pending, as if both its helper and its guard had been killed. */
  const abandon = async () => {
    await using run = await spawnDeploy("a", shop("2"), `--check=${GATE}`);
    await awaitCheck(a);
    await a.mustRun(
      "systemctl stop 'bluechi-guard-*'; systemctl kill -s KILL 'bluechi-run-*'; rm /run/checking",
    );
    await run.wait();
  };

  await t.step("the copies that an undo needs are out of the service's reach", async () => {
    for (const damage of ["-delete", "-exec sh -c 'echo x >>$0' {} ';'"]) {
      const check = `--check=find /etc/shop /opt/shop -name '*.old' ${damage}; false`;
      assertOutcome(await deploy("a", shop("2"), check), { code: 1, stderr: UNDONE });
      await awaitVersion(a, "1");
    }
  });

  await t.step("a rollback brings back every attribute, and the directory", async () => {
    const look = () =>
      a.mustRun(
        "stat -c '%n %a %U' /opt/shop /opt/shop/run; getfattr -dm- /opt/shop /opt/shop/run",
      );
    await a.mustRun(
      `cd /opt/shop; chown daemon . run; chmod 750 .; setcap cap_net_bind_service=ep run
      setfacl -m u:www-data:rx . run; setfattr -n user.origin -v here run`,
    );
    const before = await look();
    await deploy("a", shop("2"));
    assert.equal(await look(), before);
    await a.mustRun("rm -r /opt/shop");
    await ctl.expect("rollback a --force --settle 0", {
      stdout: /^Rolled back/,
      stderr: /had been changed/,
    });
    assert.equal(await look(), before);
    await awaitVersion(a, "1");
  });

  await t.step("a file that cannot be put back is named, and there is a way on", async () => {
    const check = `--check=rm ${CONF}; mkdir -p ${CONF}/in-the-way; false`;
    const stuck =
      /mixture of old and new files:\n {2}\/etc\/shop\/shop\.conf could not be put back/;
    assertOutcome(await deploy("a", shop("2"), check), { code: 1, stderr: stuck });
    const note = ["a", { "/etc/note": "" }];
    await a.mustRun("echo '# by hand' >>/opt/shop/run");
    assertOutcome(await stage.deployTree(...note), { code: 1, stderr: /--discard-pending/ });
    assertOutcome(await stage.deployTree(...note, "--discard-pending"), {
      stdout: /^Deployment/,
      stderr: /not fully undone/,
    });
    const { id, result, differences } = (await ctl.json("history a")).at(-2);
    assert.deepEqual([result, differences[0].split(" ")[0]], ["partly-undone", CONF]);
    assert.equal(await a.readFile(`${STORE}/${id}/files/0`), "conf 1\n");
    assert.match(await a.readFile("/opt/shop/run"), /by hand/);
    await a.mustRun(`rm -r ${CONF}`);
    await reset();
  });

  await t.step("a pending deployment is undone without its script or its notes", async () => {
    for (const damage of [": >pending/recover", "rm pending/recover /run/bluechi-deployment-*"]) {
      await abandon();
      await a.mustRun(damage, { cwd: STORE });
      assertOutcome(await stage.deployTree("a", { "/etc/note": damage }), {
        stdout: /^Deployment/,
      });
      assert.deepEqual((await results("a")).slice(-2), ["deploy undone", "deploy done"]);
      await awaitVersion(a, "1");
    }
  });

  await t.step("no damage to the store blocks the next deployment", async () => {
    await abandon();
    await a.mustRun("echo >pending/record.json", { cwd: STORE });
    assertOutcome(await stage.deployTree("a", { "/etc/note": "" }), {
      stdout: /^Deployment/,
      stderr: /record\.json is damaged/,
    });
    const damages = [
      "mkdir pending",
      "touch pending scratch",
      'mkdir pending; echo \'{"version":2,"changes":[7]}\' >pending/record.json; touch pending/swapping',
      "rm lock; mkdir lock",
      "rm lock; ln -s nowhere/lock lock",
      "echo '[' >last-roll.json; touch 9000; mkdir drafts-x",
      `rm -r ${STORE}; touch ${STORE}`,
    ];
    for (const damage of damages) {
      await a.mustRun(damage, { cwd: STORE });
      const { code, stderr } = await stage.deployTree("a", { "/etc/note": damage });
      assert.deepEqual([code, await a.readFile("/etc/note")], [0, damage], stderr);
    }
    await a.mustRun("find /etc /opt -name '.bluechi-*' -delete");
    await reset();
  });

  await t.step("a suspended client loses the node, and whoever waits is told of it", async () => {
    await main.mustRun(`mkdir -p /tmp/big/srv; head -c 5M /dev/urandom >/tmp/big/srv/big
      tc qdisc add dev eth0 root tbf rate 2mbit burst 4k limit 8m`);
    await using held = main.spawn(
      "bluechi ctl deploy a /tmp/big --confirm-within 2s & echo $! >/run/held; wait $!",
    );
    await fleet.waitFor("the draft", () => a.mustRun("find /srv -name '.bluechi-*'"));
    await main.mustRun("kill -STOP $(cat /run/held); tc qdisc del dev eth0 root");
    assertOutcome(await deploy("a", shop("2")), {
      stdout: /^Deployment/,
      stderr: /^Warning: waiting for the deployment that root@main began at /,
    });
    await main.mustRun("kill -CONT $(cat /run/held)");
    assertOutcome(await held.wait(), { code: 1, stderr: /has been silent.*Nothing was changed/s });
  });

  await t.step(
    "the draft of a cp that was killed goes with the next one, or the next boot",
    async () => {
      const drafts = () => a.mustRun("find /srv -name '.bluechi-*'");
      const sweeps = [
        () => ctl.run("cp /etc/hosts a:/tmp/"),
        () => a.powerOff().then(() => a.powerOn()),
      ];
      for (const sweep of sweeps) {
        await main.mustRun(
          "head -c 5M /dev/urandom >/tmp/file; tc qdisc add dev eth0 root tbf rate 2mbit burst 4k limit 8m",
        );
        await using copy = ctl.spawn("cp /tmp/file a:/srv/");
        await fleet.waitFor("the draft", drafts);
        await a.mustRun("systemctl kill -s KILL 'bluechi-run-*'");
        await main.mustRun("tc qdisc del dev eth0 root");
        await copy.wait();
        assert.notEqual(await drafts(), "");
        await sweep();
        assert.equal(await drafts(), "");
      }
    },
  );
});
