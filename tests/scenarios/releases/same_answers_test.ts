// Gives an earlier release and this one the same input, on two fleets that are otherwise alike.
import assert from "node:assert/strict";
import { VERSION } from "../../../shared/text/version.ts";
import { startCtlFleet } from "../../support/cli/ctl.ts";
import type { Fleet, Outcome } from "../../support/cluster/mod.ts";
import { type Release, RELEASES } from "../../support/cluster/releases.ts";
import { DASHBOARD_URL, scrape, startDashboard } from "../../support/dashboard/running.ts";
import { withKeysOf } from "../../support/releases/answers.ts";

/** Each runs as `bluechi ctl`, as `bluechi ctl --json` and as `bluechictl`, in this order. */
const CTL_LINES = `
status
status w1
status nope
list-nodes w*
start w1 ok.service
start w1,w2 ok other --batch 1 --settle 0
start w1 bad.service
start w1 nope.service
start away ok.service
restart w* ok --dry-run
reload w1 ok.service
try-restart w1 ok
reload-or-restart w1 ok
status w1 ok.service bad.service nope.service
status w1,w2 ok
status away ok.service
list-units w1 --filter=o?.service
list-units --failed
list-unit-files w1 --filter=*/ok.service
is-active w1 ok bad
is-failed w1 bad
is-enabled w1 ok.service
is-enabled w1 nope.service
show w1 ok -p Id,Type,RemainAfterExit
wait w1 ok
wait w1 once --timeout 50ms
enable w1 ok.service
enable w1 nope.service
disable w1 ok.service
mask w1 once --runtime
unmask w1 once --runtime
daemon-reload w1
get-default w1
set-default w1 multi-user.target
set-default w1 ok.service
set-property w1 ok CPUWeight=50 --runtime
freeze w1 ok.service
thaw w1 ok.service
kill w1 other.service --signal 18
kill w1 ok.service --signal HUPP
kill w1 nope.service
reset-failed w1 bad.service nope.service ok.service
reset-failed away
reset-failed
run w1 -- echo hello
run w1 -- false
list-jobs
cancel 999
list-dependencies
metrics enable
metrics disable
metrics sideways
set-loglevel w1 INFO
set-loglevel info
stop w1 ok.service
stop w1
frob
start w1 ok --frob`.trim().split("\n");

const OTHER_LINES = `
bluechi is-online system
bluechi-is-online node w1
bluechi-is-online node nope
bluechi-is-online agent --wait=x
/usr/libexec/bluechi-proxy create
bluechi cert init --days 0
bluechi cert issue web1
bluechi cert frob
bluechi completion tcsh
bluechi dashboard --listen x:y --metrics-units a b
bluechi doctor --jsno
bluechi status
bluechi bus --json short call org.eclipse.bluechi /org/eclipse/bluechi org.eclipse.bluechi.Controller GetNode s w1
bluechi bus call -j org.eclipse.bluechi /org/eclipse/bluechi org.eclipse.bluechi.Manager Ping s -5
bluechi bus introspect --no-legend org.eclipse.bluechi /org/eclipse/bluechi org.eclipse.bluechi.Controller
bluechi bus list --activatable --json=short
bluechi bus list --json=long`.trim().split("\n");

/** A unit's random name, and the state that `wait` names only if it has learnt it in time. */
const BY_CHANCE = /bluechi-run-\w+|(?<=--timeout 50ms): it is inactive \(dead\)/g;

const SUGGESTION = /; did you mean 'HUP'\?/;
const TLS_ADVICE = /(?<=Set up TLS with 'bluechi )init/g;

/** Where a result of 0.1.0 has been corrected or added to: today's text, and what it was. */
const CORRECTIONS: [RegExp, string][] = [
  [/\{"name":"org.eclipse.bluechi.Authority".*?\},/, ""],
  [/^bluechi: Offline, and so not asked: away\n/m, ""],
  [SUGGESTION, ""],
  [/^The fleet is offline .*/, "org.eclipse.bluechi is offline"],
  [/(?<=expected milliseconds), or a time such as 5s/, ""],
];

const JSON_CORRECTIONS: [RegExp, string][] = [[SUGGESTION, ""], [TLS_ADVICE, "cert"]];

function asIn({ version }: Release, text: string, corrections: [RegExp, string][]) {
  if (version !== "0.1.0") return text;
  return corrections.reduce((it, [now, before]) => it.replace(now, before), text);
}

/** What differs from run to run, and the usage that follows some errors. */
function stable(release: Release, text: string) {
  return asIn(release, text, CORRECTIONS).replace(BY_CHANCE, "")
    // This service is on the bus since 0.3.0.
    .replace(/\{"name":"org.eclipse.bluechi.CatchUp".*?\},/, "")
    .replace(/"lastSeen":"\d+"|"job":\d+/g, "")
    .replace(/^(bluechictl is a |Usage: )[^]*/m, "USAGE");
}

function jsonOf(release: Release, { stdout }: Outcome) {
  const varying = (key, value) =>
    ["lastSeen", "job", "bootTime"].includes(key) ? typeof value : value;
  return asIn(release, stdout, JSON_CORRECTIONS).replace(BY_CHANCE, "")
    // Each names its own version.
    .replaceAll(`${VERSION}"`, `${release.version}"`)
    .split("\n").filter(Boolean).map((line) => JSON.parse(line, varying));
}

function assertKept(old: string[], now: string[], what: string) {
  assert.ok(old.length > 0, what);
  assert.deepEqual(old.filter((item) => !now.includes(item)), [], what);
}

for (const release of RELEASES) {
  Deno.test(`today's programs answer as ${release.version}'s do`, async (t) => {
    await using old = await startCtlFleet(["w1", "w2"], { release });
    await using now = await startCtlFleet(["w1", "w2"], { base: release.base });
    const both = <T>(ask: (fleet: Fleet) => Promise<T>) => Promise.all([old, now].map(ask));
    const runBoth = (line: string) => both((fleet) => fleet.main.run(line.split(" ")));
    const assertSame = async (line: string) => {
      const [before, after] = (await runBoth(line)).map(({ code, stdout, stderr }) => {
        return { line, code, stdout: stable(release, stdout), stderr: stable(release, stderr) };
      });
      assert.deepEqual(after, before);
    };

    await t.step("in piped output, JSON and exit codes", async () => {
      for (const line of CTL_LINES) {
        await assertSame(`bluechi ctl ${line}`);
        await assertSame(`bluechictl ${line}`);
        const [before, after] = await runBoth(`bluechi ctl --json ${line}`);
        const [expected, actual] = [before, after].map((it) => jsonOf(release, it));
        assert.deepEqual([line, after.code, withKeysOf(expected, actual)], [
          line,
          before.code,
          expected,
        ]);
      }
    });

    await t.step("in the other tools", async () => {
      for (const line of OTHER_LINES) await assertSame(line);
      const [[before], [after]] = (await runBoth("bluechi doctor --json")).map((it) =>
        jsonOf(release, it)
      );
      const checks = before.findings.map(({ check }) => check);
      after.findings = after.findings.filter(({ check }) => checks.includes(check));
      assert.deepEqual(withKeysOf(before, after), before);
    });

    await t.step("with every command and flag", async () => {
      const queue = [[]];
      for (const words of queue) {
        const offers = async (prefix) =>
          (await both(({ main }) =>
            main.mustRun(["bluechi", "__complete", "bluechi", ...words, prefix])
          ))
            .map((text) => text.split("\n").filter(Boolean).map((line) => line.split("\t")[0]));
        assertKept(...await offers("-"), `flags of ${words}`);
        if (words.length > 1 || (words.length > 0 && !["ctl", "cert", "bus"].includes(words[0]))) {
          continue;
        }
        const [before, after] = await offers("");
        assertKept(before, after, `commands of ${words}`);
        queue.push(...before.map((word) => [...words, word]));
      }
    });

    await t.step("with every D-Bus member", async () => {
      const root = "/org/eclipse/bluechi";
      const objects = [["main", "", root], ["main", "", `${root}/node/w1`], ["w1", ".Agent", root]];
      for (const [node, suffix, path] of objects) {
        const command = ["busctl", "introspect", `org.eclipse.bluechi${suffix}`, path];
        const members = await both(async (fleet) => {
          let owner = "";
          return (await fleet.node(node).mustRun(command)).split("\n").map((line) => {
            const [name, kind, input, output] = line.split(/ +/);
            if (kind === "interface") owner = name;
            return `${owner} ${name} ${kind} ${input} ${kind === "method" ? output : ""}`;
          });
        });
        assertKept(...members, path);
      }
    });

    await t.step("on the dashboard's routes, and in its metrics", async () => {
      await both(({ main }) => startDashboard(main));
      for (const route of ["", "icon.svg", "style.css", "events", "metrics", "nope"]) {
        await assertSame(
          `curl -sIo /dev/null -w %{http_code},%{content_type} ${DASHBOARD_URL}${route}`,
        );
      }
      const series = await both((fleet) =>
        fleet.waitFor("the units of both nodes", async () => {
          const text = await scrape(fleet.main);
          const isWhole = text.match(/node="w\d".*"dbus-broker\.service"/g)?.length >= 2;
          return isWhole && text.replace(/="[^"]*"| \S+$/gm, "").split("\n");
        })
      );
      assertKept(...series, "series");
    });
  });
}
