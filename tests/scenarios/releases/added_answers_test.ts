// As same_answers_test.ts, for the commands that came with 0.2.0. Errors may be reworded.
import assert from "node:assert/strict";
import { startCtlFleet } from "../../support/cli/ctl.ts";
import type { Fleet } from "../../support/cluster/mod.ts";
import { shop, writeTree } from "../../support/deploy/shop.ts";
import { startBlankFleet } from "../../support/enrolment/fleets.ts";
import { parseMasked, withKeysOf } from "../../support/releases/answers.ts";
import { releasesSince } from "../../support/releases/since.ts";

/**
 * The exit code, then what follows `bluechi ctl`. Each runs as it is with `NODE` as w1, and with
 * `--json` as w2, so that both forms meet a node in the same state.
 */
const CTL_LINES = `
0 history NODE
1 rollback NODE
0 deploy NODE /tmp/1 --restart shop --dry-run
0 deploy NODE /tmp/1 --restart shop --settle 0
0 deploy NODE /tmp/1 --restart shop
0 deploy NODE /tmp/2 --restart shop --settle 0 --check true --confirm-within 30s --batch 1
0 rollback NODE --dry-run
0 rollback NODE --settle 0
1 deploy NODE /tmp/2 --restart shop --settle 0 --check false
1 deploy NODE /tmp/nope
1 deploy away,NODE /tmp/1 --batch 1
0 history NODE
1 history away
0 cp /tmp/1/etc/shop/shop.conf NODE:/srv/ --dry-run
0 cp /tmp/1/etc/shop/shop.conf NODE:/srv/ --mode 600 --owner daemon:adm
0 cp /tmp/1/etc/shop/shop.conf NODE:/srv/
0 cp -r NODE:/opt/shop /tmp/NODE/
1 cp NODE:/nope /tmp/
0 cat NODE ok other
1 cat NODE nope
0 describe NODE ok --lines 0
0 describe NODE needy --lines 0
1 describe NODE nope
0 describe NODE
0 describe away
0 list-nodes @web
0 is-active NODE,away ok --online
0 wait NODE
1 wait away --timeout 50ms
0 exec NODE --no-journal echo hi
0 reboot NODE --dry-run
1 upgrade NODE /etc/hosts`;

/** The exit code, the machine, and what follows `bluechi` there. `TOKEN` is the last one printed. */
const ENROLMENT_LINES = `
0 main init --address 10.88.0.1 --dry-run
0 main init --address 10.88.0.1 --lifetime 30d
0 main invite b c --ttl 1h
0 main invite a --group web --json
0 main invite --list
0 main invite --list --json
0 main invite --withdraw b
0 main invite --withdraw c --json
1 main invite --withdraw c
1 a join nonsense
0 a join TOKEN
0 main cert list
0 main cert list --json
1 main standby b
0 main standby a
1 main evict nope
0 main evict a`;

/** Keys whose values differ from run to run, or with the release. */
const BY_CHANCE = [
  ...["time", "since", "lastSeen", "bootTime", "expires", "version"],
  ...["pid", "mainPid", "memoryBytes", "cpuNanoseconds"],
];
const TOKEN = /bluechi\d+_[\w-]+/g;

/** The same in text, and the sentence in `history` that tells why a deployment was undone. */
const TEXT_BY_CHANCE: [RegExp, string][] = [
  [/(\w{3} )?\d{4}-\d\d-\d\d \d\d:\d\d:\d\d/g, "TIME"],
  [/(?<=UTC; ).+(?= ago$)/gm, "SPAN"],
  [/(?<=^ *(CPU|Memory|bluechi): ).+|(?<=^ *Processes: )\d+/gm, "FIGURE"],
  [/(?<= undone: ).+/g, "CAUSE"],
  // A node's vitals have been added below all else.
  [/^ +Load: .*/ms, ""],
];

function stable(stdout: string, isJson: boolean) {
  const text = stdout.replace(TOKEN, "TOKEN").replace(/(?<=bluechi CA |bluechi-run-)\w+/g, "ID");
  if (isJson) return text.split("\n").filter(Boolean).map((line) => parseMasked(line, BY_CHANCE));
  return TEXT_BY_CHANCE.reduce((it, [pattern, mask]) => it.replace(pattern, mask), text);
}

function rowsOf(table: string) {
  return table.trim().split("\n").map((line) => {
    const [code, ...words] = line.split(" ");
    return { code: Number(code), words };
  });
}

/** @param run Runs the same command on either fleet. */
async function assertSame(fleets: Fleet[], words: string[], code: number, run) {
  const [before, after] = (await Promise.all(fleets.map(run))).map(({ code, stdout, stderr }) => ({
    line: words.join(" "),
    code,
    stdout: stable(stdout, words.includes("--json")),
    explains: code === 0 || stderr !== "",
  }));
  // Else two like failures would pass for a command that works.
  assert.equal(before.code, code, before.line);
  assert.deepEqual(withKeysOf(before, after), before);
}

for (const release of releasesSince("0.2.0")) {
  Deno.test(`today's ctl deploys, copies and describes as ${release.version}'s does`, async () => {
    const options = {
      base: release.base,
      controllerConfig: "AllowedNodeNames=w1,w2,away\n[node w1]\nGroups=web",
      files: {
        "/etc/systemd/system/needy.service":
          "[Unit]\nRequires=bad.service\nAfter=bad.service\n[Service]\nExecStart=true",
      },
    };
    await using old = await startCtlFleet(["w1", "w2"], { ...options, release });
    await using now = await startCtlFleet(["w1", "w2"], options);
    await Promise.all([old, now].map(async ({ nodes: [main, ...others] }) => {
      for (const version of ["1", "2"]) await writeTree(main, `/tmp/${version}`, shop(version));
      for (const node of others) {
        await node.mustRun("systemctl start ok && ! systemctl start needy");
      }
    }));

    for (const { code, words } of rowsOf(CTL_LINES)) {
      await Promise.all([["w1"], ["w2", "--json"]].map(([name, ...flags]) => {
        const command = [
          "bluechi",
          "ctl",
          ...flags,
          ...words.map((it) => it.replace("NODE", name)),
        ];
        return assertSame([old, now], command, code, ({ main }) => main.run(command));
      }));
    }
  });

  Deno.test(`today's programs enrol as ${release.version}'s do`, async () => {
    await using old = await startBlankFleet(["a"], { release });
    await using now = await startBlankFleet(["a"], { base: release.base });
    const tokens = new Map<Fleet, string>();

    for (const { code, words: [name, ...words] } of rowsOf(ENROLMENT_LINES)) {
      await assertSame([old, now], words, code, async (fleet: Fleet) => {
        const command = words.map((word) => word === "TOKEN" ? tokens.get(fleet) : word);
        const outcome = await fleet.node(name).run(["bluechi", ...command]);
        for (const [token] of outcome.stdout.matchAll(TOKEN)) tokens.set(fleet, token);
        return outcome;
      });
    }
  });
}
