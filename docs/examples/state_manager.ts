// state_manager
// Switches the fleet to the state named on each line of its input. A node that was away is
// brought to the current state when it returns.
import process from "node:process";
import { createInterface } from "node:readline";
import { connect, DBusError } from "bluechi-client";

/** The units that run on each node, in each state. */
const STATES: Record<string, Record<string, string[]>> = {
  day: { pump: ["fill.service"], valve: ["irrigate.service"] },
  night: { pump: ["drain.service"], valve: [] },
};

await using client = await connect();
let current: string | undefined;
let queue = Promise.resolve();

async function apply(state: string, name: string): Promise<void> {
  const node = client.node(name);
  const wanted = STATES[state][name] ?? [];
  const others = Object.values(STATES).flatMap((nodes) => nodes[name] ?? [])
    .filter((unit) => !wanted.includes(unit));
  try {
    const stops = await Promise.all(others.map((unit) => node.stopUnit(unit)));
    const starts = await Promise.all(wanted.map((unit) => node.startUnit(unit)));
    const failure = [...stops, ...starts].find((result) => result !== "done");
    console.log(`${name} ${state}: ${failure ?? "done"}`);
  } catch (error) {
    if (!(error instanceof DBusError)) throw error;
    console.log(`${name} ${state}: ${error.message}`);
  }
}

/** One switch at a time, and within it all nodes at once. */
function schedule(state: string, nodes: string[]): void {
  queue = queue.then(async () => void await Promise.all(nodes.map((node) => apply(state, node))));
}

// Subscribe first, so that no return is missed.
await using changes = await client.nodeChanges();

async function followNodes(): Promise<void> {
  for await (const { node, status } of changes) {
    if (status === "online" && current !== undefined) schedule(current, [node]);
  }
}

async function followInput(): Promise<void> {
  for await (const line of createInterface(process.stdin)) {
    if (Object.hasOwn(STATES, line)) schedule(current = line, Object.keys(STATES[line]));
    else console.log(`Unknown state: expected ${Object.keys(STATES).join(" or ")}`);
  }
  await queue;
}

await Promise.race([followNodes(), followInput()]);
