// `bluechi ctl` as a person meets it: in a real terminal, and behind the Tab key of real shells.
import assert from "node:assert/strict";
import { startCtlFleet } from "../../support/cli/ctl.ts";
import { Terminal } from "../../support/cli/terminal.ts";
import { usesReference } from "../../support/cluster/mod.ts";

const SHELLS = {
  "bash --norc": "source <(bluechi completion bash)",
  "zsh --no-rcs": "autoload compinit; compinit -D; source <(bluechi completion zsh)",
  "fish --no-config": "set fish_autosuggestion_enabled 0; bluechi completion fish | source",
};

/** What is typed before each press of Tab, and the line that comes of it. */
const COMPLETIONS: [string[], string][] = [
  [
    ["bluechi ct", "resta", "pu", "oth", "--dry"],
    "bluechi ctl restart pump other.service --dry-run",
  ],
  [
    ["bluechi ctl list-units away,p", "--state=fai"],
    "bluechi ctl list-units away,pump --state=failed",
  ],
  [["bluechictl stop 'p*' x-a"], "bluechictl stop 'p*' x-a\\\\x2db:c@.service"],
];

Deno.test("bluechi ctl on a terminal", async (t) => {
  const files = { "/etc/systemd/system/x-a\\x2db:c@.service": "[Service]\nExecStart=true\n" };
  await using fleet = await startCtlFleet(["pump"], { files });
  await using terminal = await Terminal.open(fleet.main);

  await t.step(
    "states are coloured, unless NO_COLOR is set or the name is bluechictl",
    async () => {
      const screen = await terminal.run("bluechi ctl status");
      assert.ok(screen.includes("\x1b[32monline") && screen.includes("\x1b[31moffline"), screen);
      for (const line of ["NO_COLOR=1 bluechi ctl status", "bluechictl status"]) {
        const plain = await terminal.run(line);
        assert.ok(plain.includes(" online") && !plain.includes("\x1b"), plain);
      }
    },
  );

  await t.step("progress shows during a job, and is gone afterwards", async () => {
    await terminal.type("clear; bluechi ctl start '*' slow", "Enter");
    await terminal.awaitText(/1\/2 nodes, 1 failed, waiting for pump/);
    await fleet.node("pump").systemctl("stop", "slow");
    assert.doesNotMatch(await terminal.awaitText(/result: canceled\n.*#/), /waiting for/);
  });

  await t.step({
    name: "a failed start shows the unit's last lines",
    ignore: usesReference("controller") || usesReference("agent"),
    async fn() {
      assert.match(await terminal.run("bluechi ctl start pump bad"), /sh\[\d+\]: no config found/);
    },
  });

  for (const [shell, setUp] of Object.entries(SHELLS)) {
    await t.step(`${shell} completes commands, options, nodes and units`, async () => {
      await using terminal = await Terminal.open(fleet.main, shell);
      await terminal.type(`${setUp}; echo ready | tr r R`, "Enter");
      await terminal.awaitText(/^Ready/m);
      for (const [parts, line] of COMPLETIONS) {
        let expected = "";
        for (const part of parts) {
          await terminal.type(part, "Tab");
          const end = line.indexOf(" ", expected.length + part.length);
          expected = end < 0 ? line : line.slice(0, end + 1);
          await terminal.awaitText(new RegExp(RegExp.escape(expected.trimEnd())));
        }
        await terminal.type("", "C-u");
      }
    });
  }
});
