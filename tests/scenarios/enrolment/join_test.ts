import assert from "node:assert/strict";
import { formatToken, parseToken } from "../../../shared/enrolment/token.ts";
import { assertOutcome, lines } from "../../support/cli/ctl.ts";
import { BINARY, startFleet } from "../../support/cluster/mod.ts";
import {
  AUTHORITY,
  invite,
  inviteAndJoin,
  keyIn,
  setClock,
  startBlankFleet,
  TLS,
} from "../../support/enrolment/fleets.ts";
import { AGENT, CONTROLLER } from "../../support/fixtures.ts";
import { doMainJob } from "../../support/packaging/main_job.ts";

Deno.test("from bare machines to an encrypted fleet, with a read-only /usr afterwards", async () => {
  await using fleet = await startFleet(["pump"], {
    install: false,
    nodes: { main: { base: "bookworm", bus: "dbus-daemon" } },
  });
  const [main, pump] = fleet.nodes;
  for (const node of fleet.nodes) await node.copyIn(BINARY, "/root/bluechi");
  assert.match(
    await main.mustRun("/root/bluechi init"),
    /^Install bluechi\n.*at main, 10\.88\.0\.1, port 842\./s,
  );
  await main.mustRun("mount --bind -o ro /usr /usr");
  const [line] = /^\.\/bluechi join \S+$/m.exec(
    await main.mustRun("bluechi invite pump --group wet,eu"),
  );
  assertOutcome(await pump.run(line, { cwd: "/root" }), {
    stdout: "This machine is online as 'pump'.\n",
  });
  assert.deepEqual(await fleet.statuses(), { main: "online", pump: "online" });
  assert.match(await fleet.mustCtl("list-nodes", "@wet"), /^NODE.*\npump .*\n$/);
  await doMainJob(fleet, "idle.service");
  await pump.mustRun("mount --bind -o ro /usr /usr && systemctl start bluechi-renew");

  for (const node of fleet.nodes) {
    assert.match(await node.mustRun("bluechi doctor"), /0 problems, 0 warnings\n$/);
    assert.equal(await node.mustRun("ls /var/cache"), "bluechi\n");
    await node.powerOff();
    await node.powerOn();
  }
  await fleet.awaitOnline("main", "pump");
});

Deno.test("invitations", async (t) => {
  await using fleet = await startBlankFleet(["a", "b", "other"]);
  const [main, a, b, other] = fleet.nodes;
  const refuses = async (node, args, pattern) => {
    const outcome = await node.run(["bluechi", ...args]);
    assertOutcome(outcome, { code: 1, stderr: pattern });
    assert.match(outcome.stderr, /^bluechi: [^\n]*\n$/);
  };
  const changed = (token, changes) => formatToken({ ...parseToken(token), ...changes });

  await t.step("init says what it would do, does it, and can be repeated", async () => {
    await refuses(main, ["invite", "a"], /after 'bluechi init'/);
    await refuses(
      main,
      ["init", "--address", "10.88.0.300"],
      /neither a host name nor an IP address/,
    );
    assert.match(await main.mustRun("bluechi init --dry-run"), /^Would make a CA/);
    assert.equal(await main.mustRun("find /etc/bluechi /var/lib/bluechi -type f 2>&- || :"), "");
    await main.mustRun(`bluechi init --address ${main.ip}`);
    const state = () =>
      main.mustRun(
        `cat ${TLS}/* ${AUTHORITY}/*; systemctl show -P InvocationID ${CONTROLLER} ${AGENT}`,
      );
    const before = await state();
    assert.match(await main.mustRun("bluechi init"), /^Nothing to change\n/);
    assert.equal(await state(), before);
  });

  await t.step("OpenSSL takes the certificates, each for its one purpose", async () => {
    const verify = (purpose, name) =>
      main.run(
        `openssl verify -x509_strict -purpose ${purpose} -CAfile ${AUTHORITY}/ca.crt ${TLS}/${name}.crt`,
      );
    const outcomes = await Promise.all(
      [["sslclient", "agent"], ["sslserver", "controller"], ["sslserver", "agent"]].map((
        [purpose, name],
      ) => verify(purpose, name)),
    );
    assert.deepEqual(outcomes.map(({ code }) => code), [0, 0, 2], outcomes[0].stderr);
  });

  await t.step("neither daemon can reach the CA's key", async () => {
    for (const unit of [CONTROLLER, AGENT]) {
      const root = `/proc/${await main.unitProperty(unit, "MainPID")}/root`;
      assert.equal(await main.mustRun(`ls -A ${root}${AUTHORITY}`), "");
    }
  });

  await t.step("bad input gets one line, and leaves the token unused", async () => {
    const token = await invite(main, "a");
    await other.mustRun(`bluechi init --address ${other.ip}`);
    const after = await other.logCursor();
    for (
      const [args, pattern] of [
        [[token.slice(0, -3)], /cut short/],
        [[token.replace(/.{30}/, "$&A")], /cut short or mistyped/],
        [["nonsense"], /not a token/],
        [[token.replace("1_", "9_")], /later release/],
        [
          [changed(token, { port: 9 }), "--timeout=0"],
          /port 9: connection refused\. Start bluechi-controller/,
        ],
        [[token, "--address", "10.88.0.99", "--timeout=0"], /no answer|no route/],
        [[token, "--address", other.ip], /from another CA, so nothing was sent/],
        [[changed(token, { name: "b" })], /does not know this token/],
        [[changed(token, { secret: new Uint8Array(24) })], /does not know this token/],
      ]
    ) await refuses(a, ["join", ...args], pattern);
    assert.doesNotMatch(await other.journal(CONTROLLER, after), /Join/);

    await setClock(a, Date.UTC(2090, 0));
    await refuses(a, ["join", token], /2090.* here, and .* there: set the clock that is wrong/);
    await setClock(a, Date.now());
    await a.mustRun("bluechi join", { stdin: `${token}\r\n` });
    assert.equal((await fleet.statuses()).a, "online");

    await a.mustRun(["bluechi", "join", `./bluechi join ${token}`]);
    assert.doesNotMatch(await a.mustRun("bluechi init --dry-run"), /make this machine the node/);
    await refuses(b, ["join", token], /Another machine has already used this token/);
    await refuses(b, ["join", await invite(main, "a")], /'a' is already online/);
    await refuses(a, ["join", await invite(main, "b")], /already online as 'a': use --force/);
  });

  await t.step("they are listed, outlast a restart, expire and can be withdrawn", async () => {
    const [brief, withdrawn, kept] = [
      await invite(main, "brief", "--ttl=1s"),
      await invite(main, "gone"),
      await invite(main, "b"),
    ];
    await main.mustRun("bluechi invite --withdraw gone a");
    await main.powerOff();
    await main.powerOn();
    await fleet.awaitOnline("a");
    const listed = () => main.mustRun("bluechi invite --list --json").then(JSON.parse);
    await fleet.waitFor("the expiry", async () => (await listed())[0].expired);
    assert.deepEqual((await listed()).map(({ name }) => name), ["brief", "b"]);
    assert.deepEqual(Object.keys(await fleet.statuses()).sort(), ["a", "b", "brief", "main"]);
    await refuses(b, ["join", brief], /This token expired at/);
    await refuses(b, ["join", withdrawn], /may have been withdrawn/);

    // Cut off after the token has been used: first at the config, then at the certificate.
    await b.writeFile("/run/token", kept);
    await b.mustRun("mount -t tmpfs -o ro tmpfs /etc/bluechi");
    await refuses(b, ["join", "--file", "/run/token"], /Read-only file system/);
    await b.mustRun(`umount /etc/bluechi; rm ${TLS}/agent.crt; bluechi join --file /run/token`);
    assert.equal(
      await b.mustRun(`cd ${TLS}; stat -c '%n %a' *`),
      lines("agent-ca.crt 644", "agent.crt 644", "agent.key 600", "joined 644"),
    );

    const { secret } = parseToken(kept);
    const everything = await main.mustRun(
      `journalctl -o export; cat ${AUTHORITY}/* /etc/bluechi/*/*`,
    );
    for (const form of [kept.slice(52, 80), secret.toHex(), secret.toBase64(), secret.join()]) {
      assert.ok(!everything.includes(form));
    }
    const audit = await main.mustRun("journalctl -o cat BLUECHI_AUDIT=1 BLUECHI_ACTION=Join");
    assert.match(
      audit,
      /Join of 'gone' from .*10\.88\.0\.3: .*withdrawn.*\nJoin of 'b' from .*: ok/s,
    );
  });

  await t.step("an evicted key never gets in again", async () => {
    const key = await keyIn(a);
    await a.mustRun(
      `cp -a ${TLS} /root/stolen && systemctl start bluechi-renew && cp -a ${TLS} /root/renewed`,
    );
    assertOutcome(await main.run("bluechi evict a"), { stdout: "Evicted a\n" });
    assert.equal((await fleet.statuses()).a, undefined);
    await refuses(main, ["evict", "aa"], /no node 'aa'; did you mean 'a'/);

    const token = await invite(main, "a");
    for (const copy of ["stolen", "renewed"]) {
      const after = await main.logCursor();
      await a.mustRun(`cp -a /root/${copy}/* ${TLS} && systemctl restart bluechi-agent`);
      await main.awaitLog(CONTROLLER, /Refused to register 'a'.*evicted|Suppressed/, { after });
      await refuses(a, ["__enrol", "renew"], /has been evicted/);
      assert.equal((await fleet.statuses()).a, "offline");
    }
    await a.mustRun(["bluechi", "join", token]);
    assert.notEqual(await keyIn(a), key);
  });

  await t.step("the two directories, copied by hand, bring the controller back", async () => {
    const stdin = await main.mustRun(`tar -cC / etc/bluechi ${AUTHORITY.slice(1)} | base64`);
    await main.mustRun(`systemctl disable --now ${CONTROLLER} ${AGENT}`);
    await main.powerOff();
    await other.mustRun(
      `systemctl disable --now ${CONTROLLER} ${AGENT}; systemctl stop bluechi-authority; rm -r /etc/bluechi /var/lib/bluechi`,
    );
    await other.mustRun(
      `ip address add ${main.ip}/24 dev eth0; base64 -d | tar -xC / && bluechi init`,
      { stdin },
    );
    for (const node of [a, b]) await node.mustRun("ip neighbour flush all");
    await other.mustRun("bluechi ctl wait a,b,main --timeout 30s");
    await b.systemctl("start", "bluechi-renew");
    await other.mustRun("bluechi evict b");
    await inviteAndJoin(other, b);
  });

  await t.step("guessing is cut short", async () => {
    const token = await invite(other, "c");
    const guess = ["join", "--force", changed(token, { secret: new Uint8Array(24) })];
    const isLimited = async () => /Too many attempts/.test(await other.journal(CONTROLLER));
    for (let count = 0; count < 25 && !await isLimited(); count++) {
      await using attempt = b.spawn(["bluechi", ...guess]);
      await fleet.waitFor("an answer", async () => !attempt.running || await isLimited());
    }
    assert.ok(await isLimited());
    await a.mustRun(["bluechi", "join", "--force", token]);
  });
});
