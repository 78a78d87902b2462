// deno task build [--target MACHINE]
import { parseArgs } from "node:util";
import { buildBinary } from "./build/binary.ts";
import { findTarget } from "./build/targets.ts";
import { runTask } from "./build/tools.ts";

await runTask(async () => {
  const { values } = parseArgs({ options: { target: { type: "string" } } });
  await buildBinary(findTarget(values.target));
});
