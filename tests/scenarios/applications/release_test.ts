// An application's life on real nodes: releases, drift, rollbacks and its removal.
import assert from "node:assert/strict";
import { connect } from "../../../shared/api/client/connect.ts";
import { assertOutcome, lines } from "../../support/cli/ctl.ts";
import { appsOf, writeApplication, writeShopRelease } from "../../support/deploy/application.ts";
import { startStage, STORE, UNDONE } from "../../support/deploy/stage.ts";
import { AGENT, IDLE_SERVICE } from "../../support/fixtures.ts";

const UNITS = "/etc/systemd/system";
const ENABLED = `${IDLE_SERVICE}\n[Install]\nWantedBy=multi-user.target\n`;
const PLACES = "/etc /opt /srv /usr/lib/sysusers.d /usr/lib/tmpfiles.d";

Deno.test("an application", async (t) => {
  await using stage = await startStage(["a", "b"], {
    controllerConfig: "AllowedNodeNames=a,b\n[node a]\nGroups=eu",
  });
  const { main, a, b, ctl, awaitVersion } = stage;
  const deploy = async (nodes, manifest, files, ...options) => {
    await writeApplication(main, "/tmp/app", manifest, files);
    return ctl.run(`deploy ${nodes} /tmp/app --settle 0`, ...options);
  };
  const deployShop = async (nodes, version, ...options) => {
    await writeShopRelease(main, "/tmp/shop", version);
    return ctl.run(`deploy ${nodes} /tmp/shop --settle 0`, ...options);
  };
  const listing = (node) =>
    node.mustRun(`find ${PLACES} -printf '%p %y %m %U:%G %l\\n' | sort; cat /etc/motd`);
  const units = async (node, verb, ...names) =>
    (await node.run(["systemctl", verb, ...names])).stdout;

  await t.step(
    "a release removes what the last one had, and undeploy leaves the node as it was",
    async () => {
      for (const node of [a, b]) await node.mustRun("echo before >/etc/motd; chmod 640 /etc/motd");
      const before = await Promise.all([a, b].map(listing));
      const first = {
        "/etc/motd": "ours\n",
        "/opt/till/old/x": "",
        [`${UNITS}/one.service`]: ENABLED,
        [`${UNITS}/two.service`]: ENABLED,
      };
      assertOutcome(await deploy("a,b", 'name = "till"\nunits = ["one", "two"]', first), {
        stdout: /restarted/,
        stderr: "",
      });
      for (const node of [a, b]) {
        assert.equal(
          await units(node, "is-enabled", "one", "two"),
          lines("enabled", "enabled"),
        );
      }
      await a.mustRun("echo mine >/opt/till/data");

      const second = { "/opt/till/new": "", [`${UNITS}/one.service`]: ENABLED };
      assertOutcome(await deploy("a,b", 'name = "till"\nunits = ["one"]', second), {
        stdout: /two\.service stopped/,
      });
      assert.equal(
        await a.mustRun("cat /etc/motd; stat -c %a /etc/motd; ls /opt/till"),
        lines("before", "640", "data", "new"),
      );
      assert.equal(await units(b, "is-active", "one", "two"), lines("active", "inactive"));

      await ctl.expect("undeploy a,b tlil", { code: 1, stderr: /did you mean 'till'/ });
      await ctl.expect("undeploy a,b till", { stdout: /Removed till/ });
      assert.equal(await a.mustRun("cat /opt/till/data; rm -r /opt/till"), "mine\n");
      assert.deepEqual(await Promise.all([a, b].map(listing)), before);
      assert.deepEqual([await appsOf(main), await units(a, "is-active", "one")], [
        [],
        "inactive\n",
      ]);
    },
  );

  await t.step("values differ by node, and any text stays one value", async () => {
    const text = `it's "odd" $HOME %n \\ \`x\`\nsecond line`;
    const manifest =
      `name = "odd"\nunits = ["odd"]\ncheck = "printf %s {{ text | shell }} >/run/odd-check"
      [values]\ntext = ${
        JSON.stringify(text)
      }\nwhere = "fleet"\n[groups.eu]\nwhere = "eu"\n[nodes.nobody]\nwhere = "x"`;
    const outcome = await deploy("a,b", manifest, {
      "/etc/odd/where.liquid": "{{ where }} {{ node.name }} {{ node.groups | join }}",
      "/etc/odd/env.liquid": "FILE={{ text | env }}\n",
      "/opt/odd":
        '#!/bin/sh\nprintf %s "$1" >/run/odd-exec; printf %s "$FILE" >/run/odd-file; printf %s "$UNIT" >/run/odd-unit\n',
      [`${UNITS}/odd.service.liquid`]:
        '[Service]\nType=oneshot\nEnvironmentFile=/etc/odd/env\nEnvironment={{ "UNIT=" | append: text | unit }}\nExecStart=/opt/odd {{ text | exec }}\n',
    });
    assertOutcome(outcome, {
      stdout: /Deployment/,
      stderr: /bluechi\.toml:9: the fleet has no node 'nobody'/,
    });
    assert.deepEqual([await a.readFile("/etc/odd/where"), await b.readFile("/etc/odd/where")], [
      "eu a eu",
      "fleet b ",
    ]);
    for (const way of ["check", "exec", "file", "unit"]) {
      assert.equal(await b.readFile(`/run/odd-${way}`), text, way);
    }
    await ctl.expect("undeploy a,b odd", { stdout: /Removed/ });
  });

  await t.step("a secret reaches the node, and nothing else", async () => {
    const manifest =
      'name = "vault"\n[secrets]\nkey = { file = "/tmp/key" }\n[files."/etc/vault/shared"]\nowner = "root:vault"\nmode = "0640"';
    const files = (word) => ({
      "/etc/vault/key.liquid": `${word}={{ secrets.key }}\n`,
      "/etc/vault/shared.liquid": "{{ secrets.key }}",
      "/usr/lib/sysusers.d/vault.conf": "u vault -\n",
    });
    const said = [];
    const run = async (secret, word, ...options) => {
      await main.writeFile("/tmp/key", `${secret}\n`, 0o600);
      const outcome = await deploy("a", manifest, files(word), ...options);
      said.push(outcome.stdout + outcome.stderr);
      return outcome;
    };
    assertOutcome(await run("hunter-one", "KEY", "--dry-run"), {
      stdout: /^\+KEY=\[secret key\]$/m,
    });
    const { release } = JSON.parse((await run("hunter-one", "KEY", "--json")).stdout)[0];
    assert.equal(
      await a.mustRun("stat -c '%a %U:%G' /etc/vault/*"),
      lines("600 root:root", "640 root:vault"),
    );
    assertOutcome(await run("hunter-two", "KEY", "--dry-run"), { stdout: /only a secret differs/ });
    assertOutcome(await run("hunter-two", "PASS", "--dry-run"), {
      stdout: /^-KEY=\[secret key\]\n\+PASS=/m,
    });
    assertOutcome(
      await run("hunter-two", "KEY", "--check=cat /etc/vault/key; false", "--check-within=1ms"),
      { code: 1, stderr: /KEY=\[secret\]/ },
    );
    assert.equal(JSON.parse((await run("hunter-two", "KEY", "--json")).stdout)[0].release, release);
    assert.equal(await a.readFile("/etc/vault/key"), "KEY=hunter-two\n");

    const back = await ctl.run(
      "rollback a --app vault --check-within 1ms",
      "--check=cat /etc/vault/key; false",
    );
    assertOutcome(back, { code: 1, stderr: /KEY=\[secret\]/ });

    await a.addUser("eve");
    said.push((await a.run("grep -rs hunter- /etc /run /var/lib /tmp", { user: "eve" })).stdout);
    for (const node of [main, a]) {
      said.push(await node.mustRun("journalctl --sync; journalctl -o export | tr -d '\\0'"));
    }
    assert.doesNotMatch(said.join(""), /hunter-/);
    await ctl.expect("undeploy a vault", { stdout: /Removed/ });
    assert.equal((await a.run("grep -rl hunter- /etc /var/lib")).stdout, "");
  });

  await t.step("each application has its own way back", async () => {
    for (const version of ["1", "2", "3"]) assert.equal((await deployShop("a,b", version)).code, 0);
    await deploy("a,b", 'name = "db"\nversion = "9"', { "/etc/db": "9" });
    await ctl.expect("apps", {
      stdout: /^db +9 +\w{12} +deployed +a,b\nshop +3 +\w{12} +deployed +a,b\n$/m,
    });
    await ctl.expect("rollback a,b --app shop --to 7", {
      code: 1,
      stderr: /shop 7 is not kept on a,b.*a has 1, 2, 3/,
    });
    await ctl.expect("rollback a --app shop --settle 0", { stdout: /^Rolled back to shop 2 / });
    await ctl.expect("rollback a,b --app shop --to 1 --settle 0", {
      stdout: /Rolled back to shop 1 /,
    });
    for (const node of [a, b]) await awaitVersion(node, "1");
    assert.deepEqual(await appsOf(main, "b"), ["b db 9 deployed", "b shop 1 deployed"]);
    const history = await ctl.json("history b --app shop");
    assert.deepEqual(history.map(({ result }) => result), [
      "done",
      "rolled-back",
      "rolled-back",
      "done",
    ]);
    // Without --app it is the last deployment, whichever application that was of.
    await ctl.expect("rollback a,b --settle 0", { stdout: /Rolled back to no release of db/ });
    assert.deepEqual(await appsOf(main), ["a shop 1 deployed", "b shop 1 deployed"]);
  });

  await t.step("a release that fails on one node is rolled back only on the other", async () => {
    const check = ["--check=[ $(cat /etc/hostname) = a ]", "--check-within=1ms", "--batch=1"];
    assertOutcome(await deployShop("a,b", "4", ...check), {
      code: 1,
      stdout: /Deployment/,
      stderr: UNDONE,
    });
    assert.deepEqual(await appsOf(main), ["a shop 4 deployed", "b shop 1 deployed"]);
    await ctl.expect("rollback a,b --app shop --settle 0", { stdout: /\[b\] Left alone/ });
    for (const node of [a, b]) await awaitVersion(node, "1");
  });

  await t.step(
    "drift is found without the source, named when it is replaced, and kept",
    async () => {
      await ctl.expect("apps --verify", { stdout: /verified +a,b\n$/ });
      await a.mustRun(
        `echo mine >/etc/shop/shop.conf; chown daemon /opt/shop/run; systemctl disable --now shop`,
      );
      const [{ differences }, { state }] = await ctl.json("apps --verify", 1);
      assert.deepEqual([state, ...differences], [
        "verified",
        "/etc/shop/shop.conf has other content",
        `${UNITS}/multi-user.target.wants/shop.service is missing`,
        "/opt/shop/run has owner 1:0, not 0:0",
        "shop.service is inactive (dead)",
      ]);
      await ctl.expect("rollback a --app shop", {
        code: 1,
        stderr: /changed by hand: use --force/,
      });
      const { stderr } = await deployShop("a", "1");
      const [, copies] = /shop\.conf has been changed by hand\. A copy stays in (\S+)/.exec(stderr);
      assert.equal(await a.readFile(`${copies}/0`), "mine\n");
      await ctl.expect("apps --verify", { stdout: /verified +a,b\n$/ });
      assertOutcome(await deployShop("a", "1"), { stdout: /^Up to date with shop 1 / });
      await a.mustRun("systemctl kill -s KILL shop");
      await stage.fleet.waitFor(
        "the failure to show",
        async () => (await appsOf(main, "a"))[0] === "a shop 1 failed",
      );
      assertOutcome(await deployShop("a", "1"), {
        stdout: /0 files changed, shop\.service restarted/,
      });
    },
  );

  await t.step("a path belongs to one application", async () => {
    const files = { "/etc/shop/shop.conf": "theirs" };
    assertOutcome(await deploy("b", 'name = "rival"', files), {
      code: 1,
      stderr: /belongs to the application shop.*Nothing was changed/s,
    });
    const warned = /^Warning: \/etc\/shop\/shop\.conf belongs to the application shop/;
    assertOutcome(await stage.deployTree("b", files), { stdout: /Deployment/, stderr: warned });
    await ctl.expect("cp /etc/hostname b:/etc/shop/shop.conf", { stdout: /Wrote/, stderr: warned });
  });

  await t.step("a mistake for one node stops the roll before any", async () => {
    const before = await stage.results("a");
    assertOutcome(
      await deploy("a,b", 'name = "x"\n[groups.eu]\nport = 1', { "/etc/x.liquid": "\n{{ port }}" }),
      {
        code: 1,
        stderr:
          /^bluechi: b: \/tmp\/app\/root\/etc\/x\.liquid:2: unknown variable 'port'.*\nNo node was changed/,
      },
    );
    assert.deepEqual(await stage.results("a"), before);
  });

  await t.step(
    "a viewer and the library see the list, for which the node starts nothing",
    async () => {
      await main.addUser("vera", ["bluechi-viewers"]);
      const after = await a.logCursor();
      assert.match(await main.mustRun("bluechi ctl apps a", { user: "vera" }), /shop +1 /);
      await using client = await connect({ bus: main.busAddress });
      assert.deepEqual(await client.listApplications(), await ctl.json("apps"));
      assert.doesNotMatch(await a.journal(undefined, after), /Started bluechi-run/);
      assert.equal((await main.run("bluechi ctl apps a --verify", { user: "vera" })).code, 1);
    },
  );

  await t.step("a new release replaces a damaged record", async () => {
    await b.mustRun(`echo >${STORE}/applications/shop/state.json`);
    await ctl.expect("undeploy b shop", { code: 1, stderr: /deploy it again/ });
    assertOutcome(await deployShop("b", "1"), {
      stdout: /^Deployment/,
      stderr: /record of shop is damaged/,
    });
    await ctl.expect("undeploy b shop", { stdout: /^Removed shop/ });
    assert.equal((await b.run("ls /etc/shop/shop.conf /opt/shop/run")).stdout, "");
  });

  await t.step("a node's policy holds", async () => {
    const refusals = {
      "ManagedUnits=app-*": /shop\.service is not among its ManagedUnits/,
      "RemoteCommands=no": /RemoteCommands=no/,
    };
    for (const [line, stderr] of Object.entries(refusals)) {
      await a.writeFile("/etc/bluechi/agent.conf.d/99.conf", `[bluechi-agent]\n${line}\n`);
      await a.systemctl("reload", AGENT);
      assertOutcome(await deployShop("a", "5"), { code: 1, stderr });
      await ctl.expect("undeploy a shop", { code: 1, stderr });
    }
    await awaitVersion(a, "1");
  });
});
