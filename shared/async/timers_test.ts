import assert from "node:assert/strict";

const SCRIPT = `
  import { useLightTimers } from "${import.meta.resolve("./timers.ts")}";
  const standard = setTimeout;
  useLightTimers();
  console.log(setTimeout === standard ? "standard" : "light");
  clearTimeout(undefined);
  clearTimeout(setTimeout(() => console.log("cleared"), 1));
  Deno.unrefTimer(setInterval(() => {}, 1000));
  let ticks = 0;
  const interval = setInterval(() => {
    if (++ticks < 3) return;
    clearInterval(interval);
    setTimeout(() => console.log("ticks", ticks), 5);
  }, 1);
`;

Deno.test("light timers fire, repeat, clear, and let the process end", async () => {
  const options = { args: ["eval", SCRIPT], signal: AbortSignal.timeout(60_000) };
  const { stdout, success } = await new Deno.Command(Deno.execPath(), {
    ...options,
    env: { NO_COLOR: "1" },
  }).output();
  assert.equal(new TextDecoder().decode(stdout), "light\nticks 3\n");
  assert.ok(success);
});
