// deno task install [--root DIR]: builds the binary, and has it install itself.
import { buildBinary } from "./build/binary.ts";
import { runTask } from "./build/tools.ts";

await runTask(async () => {
  const { binary } = await buildBinary();
  const install = [`${Deno.cwd()}/${binary}`, "install", ...Deno.args];
  // Only the installation runs as root, so that the checkout and Deno's cache stay the user's.
  const needsSudo = Deno.uid() !== 0 && Deno.args.length === 0;
  const [program, ...args] = needsSudo ? ["sudo", ...install] : install;
  const command = new Deno.Command(program, { args, cwd: Deno.env.get("INIT_CWD") });
  try {
    Deno.exitCode = (await command.spawn().status).code;
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    console.error(`Cannot find sudo. As root, run: ${install.join(" ")}`);
    Deno.exitCode = 1;
  }
});
