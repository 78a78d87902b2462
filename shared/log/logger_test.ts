import assert from "node:assert/strict";
import { Logger, type LogSettings } from "./logger.ts";
import { isLogLevel } from "./mod.ts";

const TIME = String.raw`\d{4}-\d\d-\d\d \d\d:\d\d:\d\d,\d{3}[+-]\d{4}`;

/** A logger whose stderr is a string, and that finds no journal. */
function capture(settings: Partial<LogSettings> = {}, bytesPerWrite = Infinity) {
  const decoder = new TextDecoder();
  const stderr = {
    text: "",
    ready: Promise.resolve(),
    writeSync(bytes: Uint8Array) {
      const taken = bytes.subarray(0, bytesPerWrite);
      this.text += decoder.decode(taken, { stream: true });
      return taken.length;
    },
    write(bytes: Uint8Array) {
      return this.ready.then(() => this.writeSync(bytes));
    },
  };
  const log = new Logger(stderr, "/nonexistent/journal");
  log.configure({ identifier: "t", level: "INFO", target: "stderr", quiet: false, ...settings });
  const lines = async () => {
    await log.flush();
    return stderr.text.split("\n").slice(0, -1).map((line) => line.replace(/^\S+ \S+ /, ""));
  };
  return { log, stderr, lines };
}

Deno.test("stderr gets the time, the level and the message, from the set level up", async () => {
  const { log, stderr, lines } = capture({}, 7);
  log.debug("d");
  log.info("größe");
  log.warn("w");
  log.error("e");
  assert.deepEqual(await lines(), ["INFO\t: größe", "WARN\t: w", "ERROR\t: e"]);
  assert.match(stderr.text, new RegExp(`^${TIME} INFO`));
  const stamp = stderr.text.slice(0, 28).replace(" ", "T").replace(",", ".");
  assert.ok(Math.abs(Date.parse(stamp) - Date.now()) < 60_000);
});

Deno.test("stderr-full names the caller", async () => {
  const { log, lines } = capture({ target: "stderr-full" });
  (function caller() {
    log.info("hi");
  })();
  assert.match((await lines())[0], /^INFO\tlogger_test\.ts:\d+ caller\tmsg="hi"$/);
});

Deno.test("without a journal, its entries go to stderr", async () => {
  const { log, lines } = capture({ target: "journald" });
  log.info("hi");
  assert.deepEqual(await lines(), ["INFO\t: hi"]);
});

Deno.test("a quiet log keeps only audit records", async () => {
  const { log, lines } = capture({ quiet: true, level: "ERROR" });
  log.error("e");
  log.audit(() => ["root stopped it", {}]);
  assert.deepEqual(await lines(), ["NOTICE\t: root stopped it"]);
});

Deno.test("a change of level is logged in either direction", async () => {
  const { log, lines } = capture();
  log.setLevel("ERROR");
  log.warn("hidden");
  log.setLevel("DEBUG");
  assert.equal(log.level, "DEBUG");
  assert.deepEqual(await lines(), [
    "INFO\t: Log level changed to ERROR",
    "INFO\t: Log level changed to DEBUG",
  ]);
});

Deno.test("a message cannot forge a line or drive a terminal", async () => {
  const { log, lines } = capture();
  log.info("a\nb\r\x1b[2J\x9b");
  assert.deepEqual(await lines(), [String.raw`INFO${"\t"}: a\x0ab\x0d\x1b[2J\x9b`]);
});

Deno.test("a stalled stderr holds up nobody, and what was dropped is counted", async () => {
  const { log, stderr, lines } = capture();
  const stall = Promise.withResolvers<void>();
  stderr.ready = stall.promise;
  for (let count = 0; count < 10_000; count++) log.info("x".repeat(1000));
  await log.flush();
  assert.equal(stderr.text, "");

  stall.resolve();
  const written = await lines();
  const dropped = /^WARN\t: Dropped (\d+) log messages/.exec(written.at(-1)!)?.[1];
  assert.ok(written.length < 5000);
  assert.equal(written.length - 1 + Number(dropped), 10_000);
});

Deno.test("drain() writes at once, for an exit that cannot wait", () => {
  const { log, stderr } = capture({ target: "journald" });
  log.error("last words");
  log.drain();
  assert.match(stderr.text, /ERROR\t: last words\n$/);
});

Deno.test("isLogLevel() wants upper case", () => {
  assert.deepEqual(["WARN", "warn", "NOTICE", ""].map(isLogLevel), [true, false, false, false]);
});
