// deno task package [--target MACHINE]... [--format NAME]... [--output DIR]
// A .deb, an .rpm and a tarball for each kind of machine, the client library, and their checksums.
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { UserError } from "../shared/text/errors.ts";
import { buildBinary } from "./build/binary.ts";
import { findTarget, TARGETS } from "./build/targets.ts";
import { runTask, scratchDirectory, tool } from "./build/tools.ts";
import { makeDeb } from "./package/deb.ts";
import { makeNpmTarball } from "./package/npm.ts";
import { makeRpm } from "./package/rpm.ts";
import { type Packer, stage } from "./package/stage.ts";
import { makeTarball } from "./package/tarball.ts";

const PACKERS = new Map<string, Packer>([["deb", makeDeb], ["rpm", makeRpm], ["tar", makeTarball]]);

function packerOf(format: string): Packer {
  const packer = PACKERS.get(format);
  if (packer) return packer;
  throw new UserError(`There is no format "${format}": expected ${[...PACKERS.keys()].join(", ")}`);
}

await runTask(async () => {
  const list = { type: "string", multiple: true } as const;
  const { values } = parseArgs({
    options: { output: { type: "string" }, target: list, format: list },
  });
  const targets = new Set(values.target?.map(findTarget) ?? TARGETS);
  const packers = [...new Set(values.format?.map(packerOf) ?? PACKERS.values())];
  const output = values.output
    ? resolve(Deno.env.get("INIT_CWD") ?? ".", values.output)
    : "dist/bin";
  Deno.umask(0o022);
  await Deno.mkdir(output, { recursive: true });
  const native = await buildBinary();

  const names = [];
  for (const target of targets) {
    const built = target === native.target ? native : await buildBinary(target);
    using scratch = await scratchDirectory();
    // A tree each, since every format adds files of its own.
    const packing = packers.map((pack, index) => {
      return pack(stage(`${scratch.path}/${index}`, built), output);
    });
    await Promise.allSettled(packing);
    names.push(...await Promise.all(packing));
  }
  names.push(await makeNpmTarball(output));
  const checksums = await tool(["sha256sum", ...names], { cwd: output });
  await Deno.writeTextFile(`${output}/SHA256SUMS`, checksums);
  for (const name of [...names, "SHA256SUMS"]) console.log(`Wrote ${output}/${name}`);
});
