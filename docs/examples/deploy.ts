// deploy DIRECTORY UNIT
// Deploys to one node after another, and stops at the first that undoes the change.
import process from "node:process";
import { connect, NodeFailureError } from "bluechi-client";

const [directory, unit] = process.argv.slice(2);
if (unit === undefined) {
  console.error("Usage: deploy DIRECTORY UNIT");
  process.exit(2);
}

await using client = await connect();
try {
  for (const { name } of await client.listNodes()) {
    const node = client.node(name);
    const { changes } = await node.deploy(directory, { restart: [unit] });
    const { stdout } = await node.run(["systemctl", "is-active", unit]);
    console.log(`${name}: ${changes.length} changes, ${stdout.trim()}`);
  }
} catch (error) {
  if (!(error instanceof NodeFailureError)) throw error;
  console.log([`${error.state}: ${error.message}`, ...error.log].join("\n"));
  process.exitCode = 1;
}
