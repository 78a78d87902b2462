import assert from "node:assert/strict";

const FAULTS = {
  "an uncaught exception": `setTimeout(() => { throw new Error("a bug") })`,
  "an unhandled rejection": `Promise.reject(new Error("a bug"))`,
};

for (const [name, fault] of Object.entries(FAULTS)) {
  Deno.test(`runDaemon() reports ${name} and exits with a code that the units restart on`, async () => {
    const script = `
      import { runDaemon } from "${import.meta.resolve("./lifecycle.ts")}";
      await runDaemon({}, () => ({ async start() { ${fault} } }));`;
    const { code, stderr } = await new Deno.Command(Deno.execPath(), { args: ["eval", script] })
      .output();
    assert.match(new TextDecoder().decode(stderr), /a bug/);
    assert.equal(code, 70);
  });
}
