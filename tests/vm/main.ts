// deno task test:vm [selinux | arm64]...
// Boots emulated machines with their own kernels. That takes too long for CI.
import { buildBinary } from "../../dist/build/binary.ts";
import { findTarget } from "../../dist/build/targets.ts";
import { runTask } from "../../dist/build/tools.ts";
import { UserError } from "../../shared/text/errors.ts";
import { VM_HOST_PACKAGES } from "../support/cluster/debian_packages.ts";
import { installPackages, prepareMachine } from "../support/runner/prepare_machine.ts";

const MACHINES = new Map([["selinux", "x86_64"], ["arm64", "aarch64"]]);

await runTask(async () => {
  const names = Deno.args.length > 0 ? Deno.args : [...MACHINES.keys()];
  const unknown = names.find((name) => !MACHINES.has(name));
  if (unknown) throw new UserError(`There is no VM "${unknown}": expected selinux or arm64`);
  await installPackages("test:vm", VM_HOST_PACKAGES);
  await prepareMachine("test:vm");
  await buildBinary();
  for (const name of names) await buildBinary(findTarget(MACHINES.get(name)));
  // The files are not named *_test.ts, so that `deno task test` leaves them out.
  const files = names.map((name) => `tests/vm/${name}.ts`);
  const args = ["test", "--allow-all", "--no-check", "--parallel", ...files];
  Deno.exitCode = (await new Deno.Command(Deno.execPath(), { args }).spawn().status).code;
});
