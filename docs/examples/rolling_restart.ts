// rolling_restart UNIT
// Restarts a unit on one node after another, and stops at the first where it does not come back.
import process from "node:process";
import { connect } from "bluechi-client";

const [unit] = process.argv.slice(2);

await using client = await connect();
const running = (await client.listUnits())
  .filter(({ name, activeState }) => name === unit && activeState === "active");
if (running.length === 0) {
  console.error("No node runs that unit: give its whole name, such as cron.service");
  process.exitCode = 1;
}

for (const { node } of running) {
  const result = await client.node(node).restartUnit(unit);
  console.log(`${node}: ${result}`);
  if (result !== "done") {
    process.exitCode = 1;
    break;
  }
}
