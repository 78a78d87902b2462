import assert from "node:assert/strict";
import { run } from "../../tests/support/cluster/process.ts";

for (const kind of ["standard", "runtime"]) {
  Deno.test(`${kind} timers fire, repeat, cancel, and let the process end`, async () => {
    const script = `
      import * as timers from "${import.meta.resolve("./timers.ts")}";
      console.log(${kind === "runtime"} && timers.useRuntimeTimers() ? "runtime" : "standard");
      timers.setTimer(() => console.log("cancelled"), 1).cancel();
      timers.setRepeatingTimer(() => {}, 1000).unref();
      let ticks = 0;
      const ticking = timers.setRepeatingTimer(() => {
        if (++ticks < 3) return;
        ticking.cancel();
        timers.setTimer(() => console.log("ticks " + ticks), 5);
      }, 1);`;
    const outcome = await run([Deno.execPath(), "eval", script]);
    assert.deepEqual(outcome, { code: 0, stdout: `${kind}\nticks 3\n`, stderr: "" });
  });
}
