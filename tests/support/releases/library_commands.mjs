// A program for the library of 0.2.0. It prints what `run` and `deploy` give on the node "pump".
import { Buffer } from "node:buffer";
import { mkdir, writeFile } from "node:fs/promises";
import * as library from "bluechi-client";

const client = await library.connect();
const node = client.node("pump");
const results = {};

function describeError(error) {
  const classes = Object.keys(library)
    .filter((name) => name.endsWith("Error") && error instanceof library[name]);
  return { classes, errorName: error.errorName, state: error.state, log: Array.isArray(error.log) };
}

async function deploy(text, options) {
  await mkdir("notes/etc", { recursive: true });
  await writeFile("notes/etc/note", text);
  const result = await node.deploy("notes", { restart: ["web"], settle: 0, ...options });
  return { ...result, id: typeof result.id };
}

results.collected = await node.run(["sh", "-c", "cat; hostname >&2; exit 7"], { input: "in\n" });

async function* chunks() {
  yield* [Buffer.from("a"), Buffer.from("b")];
}
results.streamed = { stdout: "", stderr: "" };
await node.run(["cat"], {
  input: chunks(),
  journal: false,
  onOutput: (bytes, stream) => void (results.streamed[stream] += Buffer.from(bytes)),
});

results.late = await node.run(["sleep", "infinity"], { timeout: 100 }).catch(describeError);
results.nowhere = await client.node("nope").run(["true"]).catch(describeError);

results.planned = await deploy("one\n", { dryRun: true });
results.deployed = await deploy("one\n", { check: "grep one /etc/note", confirmWithin: 30_000 });
results.repeated = await deploy("one\n");
results.failed = await deploy("two\n", { check: "false" }).catch(describeError);

console.log(JSON.stringify(results));
await client.close();
