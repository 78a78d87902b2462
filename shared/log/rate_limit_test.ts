import assert from "node:assert/strict";
import { log } from "./mod.ts";
import { RateLimitedLog } from "./rate_limit.ts";

Deno.test("RateLimitedLog passes a burst, counts the rest, and then starts again", async () => {
  const seen: string[] = [];
  const summary = Promise.withResolvers<void>();
  const keepAlive = setTimeout(() => summary.reject(new Error("No summary came")), 30_000);
  log.warn = (message) => {
    seen.push(message);
    if (message.startsWith("Suppressed")) summary.resolve();
  };
  try {
    const limited = new RateLimitedLog(2, 10);
    for (const message of "abcde") limited.warn(message);
    await summary.promise;
    limited.warn("f");
  } finally {
    clearTimeout(keepAlive);
    Reflect.deleteProperty(log, "warn");
  }
  assert.deepEqual(seen, ["a", "b", "Suppressed 3 similar messages, the last: e", "f"]);
});
