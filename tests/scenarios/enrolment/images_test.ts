// One token in an image, for many machines. The recipes are those of docs/guides/images.md.
import assert from "node:assert/strict";
import { assertOutcome } from "../../support/cli/ctl.ts";
import { CHECKOUT } from "../../support/cluster/mod.ts";
import { copyExample } from "../../support/deploy/application.ts";
import { AUTHORITY, startBlankFleet, TLS } from "../../support/enrolment/fleets.ts";
import { AGENT, CONTROLLER } from "../../support/fixtures.ts";

const TOKEN_FILE = "/etc/bluechi/join.token";
const guide = await Deno.readTextFile(`${CHECKOUT}/docs/guides/images.md`);

Deno.test("a token for many machines", async (t) => {
  await using fleet = await startBlankFleet(["kiosk-1", "kiosk-2", "other"]);
  const [main, first, second, other] = fleet.nodes;
  const json = async (line: string) => JSON.parse(await main.mustRun(`bluechi ${line} --json`));
  const used = async () => (await json("invite --list")).map(({ name, used }) => `${name} ${used}`);
  const join = (...args: string[]) => other.run(["bluechi", "join", "--force", ...args]);
  await main.mustRun("bluechi init");
  const [{ token }] = await json("invite --pattern 'kiosk-*' --uses 3 --group kiosks");

  await t.step(
    "a machine that boots before its network joins, and gets its application",
    async () => {
      await copyExample(main, "sensor", "/root/sensor");
      assertOutcome(await main.run("bluechi ctl deploy @kiosks /root/sensor --catch-up"), {
        stderr: /No node is in @kiosks yet/,
      });
      await first.writeFile(TOKEN_FILE, token, 0o600);
      await first.mustRun(
        "systemctl enable bluechi-join; cp /etc/hosts /root/hosts; echo >/etc/hosts",
      );
      await main.systemctl("stop", CONTROLLER);
      await first.powerOff();
      await first.powerOn();
      await first.awaitLog(
        "bluechi-join",
        /Waiting for the controller \(--timeout infinity\).*connection refused/,
      );
      await first.mustRun("ip address flush dev eth0");
      await first.awaitLog("bluechi-join", "Waiting for the network");
      await main.systemctl("start", CONTROLLER);
      await first.mustRun(`ip address add ${first.ip}/24 dev eth0`);

      await first.awaitUnit("sensor", "active", { timeoutMs: 90_000 });
      await first.awaitUnit("bluechi-join", "inactive");
      assert.equal((await first.run(`test -e ${TOKEN_FILE}`)).code, 1);
      assert.match(
        await first.mustRun("bluechi agent --check"),
        /^ControllerHost=10\.88\.0\.1,main /m,
      );
      assert.match(await first.mustRun("bluechi doctor"), /0 problems, 0 warnings\n$/);
    },
  );

  await t.step("cloud-init does the same", async () => {
    const [, userData] = /```yaml\n(#cloud-config.*?)```/s.exec(guide);
    const seed = "/var/lib/cloud/seed/nocloud";
    await second.writeFile(`${seed}/user-data`, userData.replace("TOKEN", token));
    await second.writeFile(`${seed}/meta-data`, "instance-id: kiosk-2\n");
    await second.writeFile(
      "/etc/cloud/cloud.cfg.d/99-test.cfg",
      "datasource_list: [NoCloud]\nnetwork: {config: disabled}\ncloud_init_modules: [write_files]\n" +
        "cloud_config_modules: [runcmd]\ncloud_final_modules: [scripts_user]\n",
    );
    await second.mustRun(
      "for stage in 'init --local' init 'modules -m config' 'modules -m final'; do cloud-init $stage || exit; done",
    );
    await second.awaitUnit("sensor", "active", { timeoutMs: 90_000 });
    await fleet.waitFor(
      "the token to go",
      async () => (await second.run(`test -e ${TOKEN_FILE}`)).code === 1,
    );
    assert.deepEqual(await used(), ["kiosk-* 2"]);
  });

  await t.step("it takes no name that does not match, exists or was evicted", async () => {
    await main.writeFile(
      "/etc/bluechi/controller.conf.d/10-old.conf",
      "[node kiosk-old]\nAllowed=true\n",
    );
    await first.systemctl("stop", AGENT);
    assertOutcome(await main.run("bluechi evict kiosk-2"), {
      stdout: "Evicted kiosk-2\n",
      stderr: "bluechi: kiosk-2 has left @kiosks\n",
    });
    assertOutcome(await join(token), {
      code: 1,
      stderr: /names like 'kiosk-\*', and not for 'other'/,
    });
    for (
      const [name, why] of [["kiosk-1", /is taken/], ["kiosk-old", /is taken/], [
        "kiosk-2",
        /was evicted/,
      ]] as const
    ) {
      assertOutcome(await join(token, "--name", name), { code: 1, stderr: why });
    }
  });

  await t.step("a join that is killed at any of its steps is counted once", async () => {
    const stops = [
      `${TLS}/joining-*`,
      `${TLS}/agent.crt`,
      "/etc/bluechi/agent.conf.d/90-fleet.conf",
    ];
    for (const path of stops) {
      await other.mustRun(
        `bluechi join --name kiosk-3 ${token} & until ls ${path}; do :; done 2>&-; kill -KILL $!; wait`,
      );
    }
    assertOutcome(await join(token, "--name=kiosk-3"), {
      stdout: "This machine is online as 'kiosk-3'.\n",
    });
    assert.deepEqual(await used(), ["kiosk-* 3"]);
    assertOutcome(await join(token, "--name=kiosk-4"), {
      code: 1,
      stderr: /All 3 uses of this token are spent/,
    });
  });

  await t.step("tokens expire, and are withdrawn by id or by pattern", async () => {
    const [[brief], [kept], [gone]] = [
      await json("invite --pattern 'box?' --uses 9 --ttl 1s"),
      await json("invite --pattern 'box?' --uses 9"),
      await json("invite --pattern 'box?' --uses 9"),
    ];
    await main.mustRun(`bluechi invite --withdraw ${gone.id} 'kiosk-*'`);
    await fleet.waitFor(
      "the expiry",
      async () => /box\? .*\(expired\) +0 of 9/.test(await main.mustRun("bluechi invite --list")),
    );
    assertOutcome(await join(brief.token, "--name=box1"), { code: 1, stderr: /expired/ });
    assertOutcome(await join(gone.token, "--name=box1"), { code: 1, stderr: /withdrawn/ });
    assert.equal((await join(kept.token, "--name=box1")).code, 0);
    assert.ok(!(await main.readFile(`${AUTHORITY}/state.json`)).includes("kiosk-*"));
    for (
      const words of [
        "--pattern 'a*'",
        "--uses 3 a",
        "--pattern 'a*' --uses 3 b",
        "'a*'",
        "--pattern a --uses 1",
        "--pattern '[z-a]' --uses 1",
      ]
    ) {
      assert.equal((await main.run(`bluechi invite ${words}`)).code, 1, words);
    }
  });

  await t.step("join gives up at its timeout, and says for what it has waited", async () => {
    assertOutcome(
      await join(token, "--name=kiosk-9", "--address=nowhere.invalid", "--timeout=1s"),
      {
        code: 1,
        stderr:
          /^bluechi: Waiting for the controller's name .*\nbluechi: Cannot join at nowhere\.invalid .*does not resolve.*\n$/,
      },
    );
  });
});
