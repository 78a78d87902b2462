import assert from "node:assert/strict";
import { assertOutcome } from "../../support/cli/ctl.ts";
import {
  invite,
  inviteAndJoin,
  keyIn,
  setClock,
  startBlankFleet,
  TLS,
} from "../../support/enrolment/fleets.ts";
import { AGENT, CONTROLLER } from "../../support/fixtures.ts";

const YEAR_MS = 365 * 24 * 60 * 60 * 1000;

Deno.test("renewal", async (t) => {
  await using fleet = await startBlankFleet(["a", "b"]);
  const [main, a, b] = fleet.nodes;
  const expiries = async () =>
    Object.fromEntries(
      JSON.parse(await main.mustRun("bluechi cert list --json")).map((
        { kind, name, expires },
      ) => [kind === "node" ? name : kind, Date.parse(expires)]),
    );
  await main.mustRun(`bluechi init --address ${main.ip} --lifetime 16s`);

  await t.step("each certificate gets new keys by itself, and no link drops", async () => {
    await a.writeFile(
      "/etc/bluechi/agent.conf",
      "[bluechi-agent]\nRemoteCommands=no\nManagedUnits=app\n",
    );
    await inviteAndJoin(main, a);
    const after = await main.logCursor();
    const files = [[a], [main], [main, `${TLS}/controller.crt`]];
    const seen = files.map(() => new Set());
    await fleet.waitFor("two renewals of each", async () => {
      for (const [at, file] of files.entries()) seen[at].add(await keyIn(...file));
      return seen.every(({ size }) => size >= 3);
    }, { timeoutMs: 90_000 });
    assert.doesNotMatch(await main.journal(CONTROLLER, after), /Node '\w+' disconnected/);
    assert.doesNotMatch(await a.journal(AGENT), /Disconnected/);
  });

  await t.step(
    "a node that was off past its expiry comes back, though not with a key left behind",
    async () => {
      await a.mustRun(`cp -a ${TLS} /root/old; systemctl start bluechi-renew`);
      const old = await keyIn(a);
      await fleet.waitFor("a later renewal", async () => await keyIn(a) !== old);
      // A shorter life after a longer one must not make the last certificate look left behind.
      for (const lifetime of ["700d", "365d"]) {
        const before = await keyIn(a);
        await main.mustRun(`bluechi init --lifetime ${lifetime}`);
        await fleet.waitFor("a renewal", async () => await keyIn(a) !== before);
        await a.systemctl("start", "bluechi-renew");
      }
      await a.powerOff();
      await fleet.awaitOffline("a");
      await main.systemctl("stop", CONTROLLER, AGENT, "bluechi-authority");
      await setClock(main, Date.now() + 0.98 * YEAR_MS);
      await main.systemctl("start", CONTROLLER);
      await fleet.waitFor(
        "a certificate that is late",
        async () =>
          /^certificate +a +the node's certificate is not being renewed/m.test(
            (await main.run("bluechi ctl problems a")).stdout,
          ),
      );

      // Two years pass for all, with the controller off too.
      await main.systemctl("stop", CONTROLLER, AGENT, "bluechi-authority");
      await a.powerOn();
      for (const node of [main, a, b]) await setClock(node, Date.now() + 2 * YEAR_MS);
      await main.systemctl("start", CONTROLLER, AGENT);
      await a.systemctl("restart", AGENT);
      await fleet.awaitOnline("main", "a");
      await a.awaitLog(AGENT, /expired at/);
      assert.doesNotMatch((await main.run("bluechi ctl problems a")).stdout, /^certificate +a /m);
      assert.ok(Object.values(await expiries()).every((time) => time > Date.now() + 2.9 * YEAR_MS));

      await a.mustRun(`mv ${TLS} /root/new; cp -a /root/old ${TLS}`);
      assertOutcome(await a.run("bluechi __enrol renew"), {
        code: 1,
        stderr: /a newer one has replaced it/,
      });
      await a.mustRun(`cp -a /root/new/* ${TLS}`);
    },
  );

  await t.step("a node in 1970 joins, links and renews", async () => {
    await setClock(b, 5000);
    assertOutcome(await b.run(["bluechi", "join", await invite(main, "b")]), {
      stdout: /is online/,
      stderr: /clock is far behind/,
    });
    const key = await keyIn(b);
    await setClock(main, Date.now() + 2.6 * YEAR_MS);
    await main.systemctl("stop", "bluechi-authority");
    await main.systemctl("restart", CONTROLLER);
    await fleet.waitFor("its renewal", async () => await keyIn(b) !== key);
    await b.systemctl("restart", AGENT);
    await fleet.awaitOnline("b");
  });

  await t.step(
    "cert list, doctor and the metrics show each expiry, of an offline node too",
    async () => {
      await b.systemctl("stop", AGENT);
      const expiry = Date.parse(
        (await b.mustRun(`openssl x509 -noout -enddate -in ${TLS}/agent.crt`)).split("=")[1],
      );
      await main.systemctl("restart", CONTROLLER);
      assert.deepEqual(Object.keys(await expiries()), ["ca", "controller", "a", "b", "main"]);
      assert.equal((await expiries()).b, expiry);
      const day = new Date(expiry).toISOString().slice(0, 10);
      await fleet.waitFor(
        "doctor",
        async () =>
          (await main.run("bluechi doctor")).stdout.includes(`Node b: valid until ${day}`),
      );
      await using dashboard = main.spawn(["bluechi", "dashboard"]);
      await dashboard.awaitLine("Serving");
      const sample = `bluechi_certificate_expiry_timestamp_seconds{kind="node",name="b"} ${
        expiry / 1000
      }\n`;
      const scrape = [
        "python3",
        "-c",
        "import urllib.request as u; print(u.urlopen('http://localhost:8420/metrics').read().decode(), end='')",
      ];
      const stdin = await fleet.waitFor("the metric", async () => {
        const text = await main.mustRun(scrape);
        return text.includes(sample) && text;
      });
      await main.mustRun("promtool check metrics", { stdin });
    },
  );

  await t.step("a controller in 1970 issues nothing", async () => {
    await setClock(main, 5000);
    await main.systemctl("stop", "bluechi-authority");
    assertOutcome(await b.run("bluechi __enrol renew"), {
      code: 1,
      stderr: /The controller's clock is wrong \(it shows 1970/,
    });
  });
});
