import assert from "node:assert/strict";
import { CHECKOUT, Process, waitFor } from "../../support/cluster/mod.ts";

Deno.test("on a terminal the demo gives its tour, then a shell, and ends with that shell", async () => {
  const onTerminal = ["script", "--return", "-qc", "deno task demo", "/dev/null"];
  await using demo = new Process(onTerminal, { cwd: CHECKOUT, stdin: "open" });
  await demo.awaitLine("This is a shell on main", { timeoutMs: 120_000 });
  assert.match(
    demo.stdout,
    /waiting +gauge.*1\.1 .* deployed +gauge,pump,valve.*no unit is set.*earlier state.*1\.0 .* verified +gauge,pump,valve/s,
  );
  await waitFor("the prompt", () => demo.stdout.endsWith("main# "));

  await demo.write("bluechi ctl start gauge sensor; echo started=$?; sleep 100\n");
  await demo.awaitLine("started=0");
  await demo.write("\x03");
  await waitFor("the prompt after Ctrl-C", () => demo.stdout.endsWith("main# "));
  await demo.write("exit\n");
  const { code, stdout } = await demo.wait();
  assert.match(stdout, /The nodes are gone/);
  assert.equal(code, 0);
});
