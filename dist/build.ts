// deno task build [--target TRIPLE]
import { parseArgs } from "node:util";
import { buildBinary } from "./build/binary.ts";
import { runTask } from "./build/tools.ts";

await runTask(async () => {
  const { values } = parseArgs({ options: { target: { type: "string" } } });
  await buildBinary(values.target);
});
