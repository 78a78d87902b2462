import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { CHECKOUT, run } from "../../support/cluster/mod.ts";

const OUTPUT = `${CHECKOUT}/dist/bin/compiled/bluechi`;

// With Deno itself as the base, `deno compile` succeeds and the result is Deno's own prompt.
Deno.test("deno task compile keeps no binary that fails the smoke test", {
  ignore: existsSync(OUTPUT),
}, async () => {
  const { code, stdout, stderr } = await run([Deno.execPath(), "task", "--quiet", "compile"], {
    cwd: CHECKOUT,
    env: { DENORT_BIN: Deno.execPath() },
    timeoutMs: 240_000,
  });
  assert.deepEqual([code, stdout, existsSync(OUTPUT)], [1, "", false]);
  assert.match(stderr, /^The new binary fails its smoke test: "--version" printed "deno /);
});
