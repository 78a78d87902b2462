// The dashboard's login and the routes behind it, which came with 0.2.0.
import assert from "node:assert/strict";
import { UNITS } from "../../support/cli/ctl.ts";
import { needing } from "../../support/cli/failing_shop.ts";
import { startBlankFleet } from "../../support/enrolment/fleets.ts";
import { assertHas, parseMasked } from "../../support/releases/answers.ts";
import { copyProgram } from "../../support/releases/programs.ts";
import { releasesSince } from "../../support/releases/since.ts";

const TOKEN = "0123456789abcdef";
const BEARER = ["--header", `Authorization: Bearer ${TOKEN}`];
const PROXIED = ["--header", "X-User: ann"];
const LOGIN = "--token-file /root/token --trusted-proxy 127.0.0.1 --proxy-header X-User".split(" ");
const UNIT = "node=main&unit=bad.service";

/** The status without and with `--require-login`, the route, and arguments for curl. */
const REQUESTS = [
  [200, 200, ""],
  [200, 401, "events"],
  [200, 401, "metrics"],
  [200, 200, "metrics", ...BEARER],
  [401, 401, `details?${UNIT}`],
  [401, 401, `details?${UNIT}`, "--header", "Authorization: Bearer wrong"],
  [200, 200, `details?${UNIT}`, ...BEARER],
  [200, 200, `details?${UNIT}`, ...PROXIED],
  [401, 401, `log?${UNIT}`],
  [200, 200, `log?${UNIT}`, ...BEARER],
  [403, 403, "login?token=wrong"],
  [303, 303, `login?token=${TOKEN}`],
] as const;

const HEAD = "%{http_code} %{content_type} %header{location} %header{www-authenticate}";

for (const release of releasesSince("0.2.0")) {
  Deno.test(`today's dashboard answers as ${release.version}'s does`, async (t) => {
    await using fleet = await startBlankFleet([], { base: release.base });
    const { main } = fleet;
    await main.mustRun(`bluechi init --address ${main.ip}`);
    await main.addUnits({
      "bad.service": UNITS["bad.service"],
      "needy.service": needing("bad.service"),
    });
    await main.mustRun("! systemctl start needy");
    await main.writeFile("/root/token", `${TOKEN}\n`);
    const programs = [await copyProgram(main, release), "bluechi"];

    let port = 8420;
    /** Starts the release's and today's, on one controller. Gives their addresses. */
    const startBoth = (...options: string[]) =>
      Promise.all(programs.map(async (program) => {
        const command = [program, "dashboard", `--listen=${port++}`, ...LOGIN, ...options];
        return /http\S+/.exec(await main.spawn(command).awaitLine("Serving the dashboard"))[0];
      }));
    const [open, closed] = [await startBoth(), await startBoth("--require-login")];
    const curl = (url: string, ...more: string[]) => main.mustRun(["curl", "-sS", url, ...more]);

    await t.step("in who gets in", async () => {
      for (const [whenOpen, whenClosed, route, ...more] of REQUESTS) {
        for (const [urls, status] of [[open, whenOpen], [closed, whenClosed]] as const) {
          const [before, after] = await Promise.all(
            urls.map((url) => curl(url + route, "-Io", "/dev/null", "-w", HEAD, ...more)),
          );
          assert.deepEqual([route, parseInt(before), after], [route, status, before]);
        }
      }
    });

    await t.step("and it takes the cookie that the release has given", async () => {
      await curl(`${closed[0]}login?token=${TOKEN}`, "--cookie-jar", "/root/jar");
      await curl(`${closed[1]}metrics`, "--fail", "--cookie", "/root/jar");
    });

    await t.step("in a unit's details", async () => {
      const [before, after] = await Promise.all(
        open.map((url) =>
          fleet.waitFor("the details", async () => {
            const details = parseMasked(
              await curl(`${url}details?node=main&unit=needy.service`, ...BEARER),
            );
            return details.facts && details;
          })
        ),
      );
      assert.deepEqual(before.cause.chain.at(-1), { node: "main", unit: "bad.service" });
      const labels = before.facts.map(({ label }) => label);
      assertHas({ ...after, facts: after.facts.filter((it) => labels.includes(it.label)) }, before);
    });

    await t.step("in a unit's log", async () => {
      const [before, after] = await Promise.all(open.map(async (url) => {
        await using stream = main.spawn(["curl", "-sN", `${url}log?${UNIT}`, ...BEARER]);
        const { rows } = JSON.parse((await stream.awaitLine("no config")).replace(/^data: /, ""));
        return rows.find(({ message }) => message === "no config found");
      }));
      assert.ok(before);
      assertHas(after, before);
    });

    await t.step("in the certificates' metrics", async () => {
      const [before, after] = await Promise.all(
        open.map((url) =>
          fleet.waitFor("three certificates", async () => {
            const samples = (await curl(`${url}metrics`)).match(/^bluechi_certificate_.*/gm);
            return samples?.length >= 3 && samples;
          })
        ),
      );
      assert.deepEqual(before.filter((sample) => !after.includes(sample)), []);
    });
  });
}
