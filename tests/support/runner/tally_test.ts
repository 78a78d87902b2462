import assert from "node:assert/strict";
import { scratchDirectory } from "../../../dist/build/tools.ts";
import { runFiles } from "./run_files.ts";
import { describe } from "./tally.ts";

async function verdictOn(source) {
  using scratch = await scratchDirectory();
  await Deno.writeTextFile(`${scratch.path}/sample_test.js`, source);
  return describe((await runFiles([`${scratch.path}/sample_test.js`], [])).tally);
}

Deno.test("the runner counts each step once, and a test that fails between its steps", async () => {
  const verdict = await verdictOn(`
    Deno.test("plain", () => {});
    Deno.test({ name: "skipped", ignore: true, fn() {} });
    Deno.test("steps", async (t) => {
      await t.step("good", () => {});
      await t.step("bad", () => { throw new Error("<bad>"); });
    });
    Deno.test("late", async (t) => {
      await t.step("good", () => {});
      throw new Error();
    });`);
  assert.equal(verdict, "3 passed, 2 failed, 1 skipped");
});

Deno.test("the runner fails a file that does not load", async () => {
  assert.equal(await verdictOn(`import "./missing.js";`), "0 passed, 1 failed");
});
