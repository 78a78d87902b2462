import assert from "node:assert/strict";
import { arm64Image } from "./image.ts";
import { DAEMONS, Stage } from "./stage.ts";
import { VM_IP } from "./virtual_machine.ts";

Deno.test("on arm64, with TLS,", async (t) => {
  await using stage = await Stage.boot(await arm64Image(), "aarch64");
  const { vm, fleet: { main } } = stage;

  await t.step("the binary installs itself and makes certificates", async () => {
    assert.equal(await vm.mustRun("uname -m"), "aarch64\n");
    await vm.mustRun(`set -e; /root/bluechi install; bluechi cert init
      bluechi cert issue --controller ${VM_IP} 127.0.0.1; bluechi cert issue vm main
      cp -r bluechi-ca/controller-*/* bluechi-ca/node-vm/* /etc/bluechi`);
    const kit = await vm.mustRun("tar -C bluechi-ca/node-main -c . | base64");
    await main.mustRun("base64 -d | tar -C /etc/bluechi -x", { stdin: kit });
    await vm.systemctl("enable", "--now", ...DAEMONS);
    await main.systemctl("start", "bluechi-agent");
    await vm.awaitLog("bluechi-controller", "Waiting for TLS connection requests on port 842");
  });

  await t.step("the main job and dependencies work", async () => {
    await stage.doMainJobAndDependencies();
    assert.doesNotMatch(await vm.journal(), /Running without the JIT/);
  });

  await t.step("MemoryDenyWriteExecute= is noticed, and so is too low a TasksMax=", async () => {
    const run = (setting: string) => vm.run(`systemd-run -qP --wait -p ${setting} bluechi -v`);
    assert.match((await run("MemoryDenyWriteExecute=yes")).stdout, /^bluechi version/);
    assert.match((await run("TasksMax=3")).stderr, /^bluechi: needs 16 threads.* TasksMax=\n$/);
  });

  for (const how of ["reboot", "soft-reboot"] as const) {
    await t.step(`all comes back from a ${how}`, async () => {
      await vm.restart(how);
      await stage.doMainJobAndDependencies();
    });
  }
});
