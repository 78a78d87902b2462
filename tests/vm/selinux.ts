import assert from "node:assert/strict";
import { waitFor } from "../support/cluster/mod.ts";
import { copyExample } from "../support/deploy/application.ts";
import { leftovers, shop, SHOP_FILES, shopVersion, writeTree } from "../support/deploy/shop.ts";
import { AUTHORITY, inviteAndJoin, keyIn } from "../support/enrolment/fleets.ts";
import { selinuxImage } from "./image.ts";
import { DAEMONS, Stage } from "./stage.ts";
import { PATIENT, VM_IP } from "./virtual_machine.ts";

const AGENT_DROP_IN = "/etc/bluechi/agent.conf.d/test.conf";

Deno.test("on x86-64 under SELinux enforcing,", async (t) => {
  await using stage = await Stage.boot(await selinuxImage(), "x86_64");
  const { vm, fleet: { main } } = stage;
  const domains = async () => {
    const pids = await Promise.all(DAEMONS.map((unit) => vm.unitProperty(unit, "MainPID")));
    const contexts = await Promise.all(pids.map((pid) => vm.readFile(`/proc/${pid}/attr/current`)));
    return contexts.map((context) => context.split(":")[2]);
  };
  /** Those since the last call. The bus and systemd report theirs to the kernel's log too. */
  const takeDenials = async () =>
    (await vm.mustRun("dmesg --read-clear")).split("\n")
      .filter((line) =>
        /avc: +denied|SELINUX_ERR|type=1401/.test(line) && /bluechi\w*_t|comm="bluechi/.test(line)
      );
  const jitFindings = async () => (await vm.mustRun("bluechi doctor")).match(/without the JIT.*/g);

  await t.step("the binary runs as it is, and installs its module", async () => {
    assert.equal(await vm.mustRun("getenforce"), "Enforcing\n");
    await vm.mustRun("/root/bluechi --version && /root/bluechi install");
    assert.match(await vm.mustRun("semodule --list-modules=full"), /^200 bluechi /m);
    await vm.systemctl("enable", "--now", ...DAEMONS);
    await main.systemctl("start", "bluechi-agent");
    assert.deepEqual(await domains(), ["bluechi_t", "bluechi_agent_t"]);
  });

  await t.step("confined daemons do all their work, without the JIT or a denial", async () => {
    await stage.doMainJobAndDependencies();
    assert.equal(await stage.ctl("run vm -- echo hello"), "hello\n");
    const verbs = ["mask vm other", "unmask vm other", "daemon-reload vm", "list-unit-files vm"];
    for (const words of [...verbs, "set-property vm talker CPUWeight=50", "kill vm talker"]) {
      await stage.ctl(words);
    }
    await vm.systemctl("reload", ...DAEMONS);
    await vm.addUser("vera", ["bluechi-viewers"]);
    await vm.mustRun("setpriv --reuid=vera --regid=vera --init-groups bluechi ctl status");
    const finding = "without the JIT, since SELinux denies it execmem";
    assert.deepEqual(await jitFindings(), [finding, finding]);
    assert.deepEqual(await takeDenials(), []);
  });

  await t.step("a shell, a forward and run --as work, without a denial", async () => {
    assert.equal(
      await stage.ctl("shell vm --as vera 'id -un; tty; exit 0'").then((text) =>
        text.replace(/\d+/, "N")
      ),
      "vera\r\n/dev/pts/N\r\n",
    );
    const piped = await vm.run(
      "echo 'systemctl restart bluechi-agent; exit 7' | bluechi ctl shell vm",
      PATIENT,
    );
    assert.equal(piped.code, 7, piped.stdout + piped.stderr);
    assert.match(await stage.ctl("forward vm --stdio 22 </dev/null"), /^SSH-2/);
    assert.equal(
      await stage.ctl("run vm --as vera --env A=b -- sh -c 'echo $A $USER'"),
      "b vera\n",
    );
    assert.deepEqual(await takeDenials(), []);
  });

  await t.step("describe and the dashboard's service work, without a denial", async () => {
    await vm.systemctl("restart", "talker");
    assert.match(await stage.ctl("describe vm talker"), /Processes: \d+ .*Tasks: \d.*Memory: \d/s);
    assert.match(
      await stage.ctl("describe vm"),
      /OS: Debian.*Load: \d.*Memory: \d.*Disks: \/: \d/s,
    );
    assert.match(await stage.ctl("logs vm --boot -g hello"), /hello from vm/);
    await vm.systemctl("start", "bluechi-dashboard");
    await vm.awaitLog("bluechi-dashboard", "Connected to the controller", PATIENT);
    await vm.systemctl("stop", "bluechi-dashboard");
    assert.deepEqual(await takeDenials(), []);
  });

  // Nodes in namespaces have no real clock of their own, and on some hosts no memory limit.
  await t.step("problems finds a service killed for memory, and a clock that is off", async () => {
    await vm.run("systemd-run --wait -u hungry -p MemoryMax=8M -p MemorySwapMax=0 tail /dev/zero");
    await vm.mustRun("date -s '+10 min'");
    const { stdout } = await vm.run("bluechi ctl problems", PATIENT);
    await vm.mustRun("date -s '-10 min'; systemctl reset-failed");
    assert.match(stdout, /^oom +vm +hungry.service was killed for lack of memory/m);
    assert.match(stdout, /^clock +main +the clock is (9|10)min.* behind/m);
    assert.deepEqual(await takeDenials(), []);
  });

  await t.step(
    "copied and deployed files get the labels that the policy has for them",
    async () => {
      await writeTree(vm, "/root/v1", shop("1"));
      await stage.ctl("deploy vm /root/v1 --restart shop --confirm-within 5min");
      await stage.ctl("cp /etc/passwd vm:/etc/shadow-");
      assert.match(await vm.mustRun("ls -Z /etc/shadow-"), /:shadow_t:/);
      assert.equal(
        await vm.mustRun(["restorecon", "-nv", "/etc/shop", "/opt/shop", ...SHOP_FILES]),
        "",
      );
      assert.deepEqual(await takeDenials(), []);
    },
  );

  await t.step("an application is listed, and caught up with, without a denial", async () => {
    await copyExample(vm, "sensor", "/root/sensor");
    await vm.systemctl("stop", "bluechi-agent");
    await stage.ctl("deploy vm /root/sensor --catch-up --confirm-within 10min");
    await vm.systemctl("start", "bluechi-agent");
    await vm.awaitLog("bluechi-catch-up", "vm has caught up", PATIENT);
    assert.match(await stage.ctl("apps vm --verify"), /sensor +1\.0 .* verified +vm/);
    const restorecon = "restorecon -nrv /var/lib/bluechi/applications /var/lib/bluechi/catch-up";
    assert.equal(await vm.mustRun(restorecon), "");
    await stage.ctl("undeploy vm sensor --confirm-within 10min");
    assert.deepEqual(await takeDenials(), []);
  });

  await t.step("a real power cut undoes what was not confirmed, and keeps what was", async () => {
    const awaitShop = (version: string) =>
      waitFor(`version ${version}`, async () => await shopVersion(vm) === version, {
        ...PATIENT,
        explain: () => shopVersion(vm),
      });
    await writeTree(vm, "/root/v2", shop("2"));
    await vm.mustRun("systemctl enable shop && sync");
    const deploy = "deploy vm /root/v2 --restart shop --confirm-within 10min";
    await using _ = vm.spawn(`bluechi ctl ${deploy} --check 'sleep infinity'`);
    await awaitShop("2");
    await vm.cutPower();
    await awaitShop("1");
    assert.equal(await leftovers(vm), "");
    assert.match(await vm.mustRun("findmnt -no OPTIONS /"), /^ro,/);
    assert.equal((await vm.journal("shop")).match(/^Started/gm)?.length, 1);

    await stage.awaitOnline();
    await vm.mustRun("mount -o remount,rw /");
    await stage.ctl(deploy);
    await vm.cutPower();
    await awaitShop("2");
    await vm.mustRun("mount -o remount,rw /");
    await stage.awaitOnline();
  });

  await t.step("a port without the label is denied, and the log shows it", async () => {
    await vm.writeFile(AGENT_DROP_IN, "[bluechi-agent]\nControllerPort=8420\n");
    await vm.systemctl("restart", "bluechi-agent");
    await vm.awaitLog("bluechi-agent", /Permission denied.*bluechi_agent_port_t/, PATIENT);
    await vm.systemctl("stop", "bluechi-agent");
    assert.match((await takeDenials())[0], /name_connect/);
  });

  await t.step("RequiredSelinuxContext admits the agent, by an activated socket too", async () => {
    const address = "ControllerAddress=unix:path=/run/bluechi/bluechi.sock";
    await vm.writeFile(AGENT_DROP_IN, `[bluechi-agent]\n${address}\n`);
    const required = "[node vm]\nRequiredSelinuxContext=bluechi_agent_t\n";
    await vm.writeFile("/etc/bluechi/controller.conf.d/test.conf", required);
    await vm.systemctl("restart", "bluechi-controller");
    const impostor = "bluechi agent --user --address unix:path=/run/bluechi/bluechi.sock";
    const bus = "DBUS_SESSION_BUS_ADDRESS=unix:path=/run/dbus/system_bus_socket";
    await vm.mustRun(`${bus} ${impostor} </dev/null >/dev/null 2>&1 & echo $! >/run/impostor`);
    await vm.awaitLog("bluechi-controller", "its SELinux type is unconfined_t", PATIENT);
    await vm.mustRun("kill $(cat /run/impostor); tail --pid=$(cat /run/impostor) -f /dev/null");
    assert.deepEqual(await takeDenials(), []);
    await vm.systemctl("start", "bluechi-agent");
    await stage.awaitOnline();

    await vm.systemctl("stop", "bluechi-controller");
    await vm.systemctl("start", "bluechi-controller.socket");
    await stage.awaitOnline();
    assert.deepEqual(await takeDenials(), []);
  });

  for (const how of ["reboot", "soft-reboot"] as const) {
    await t.step(`all comes back from a ${how}, on a read-only root`, async () => {
      await vm.restart(how);
      assert.match(await vm.mustRun("findmnt -no OPTIONS /"), /^ro,/);
      await stage.doMainJobAndDependencies();
      assert.deepEqual(await domains(), ["bluechi_t", "bluechi_agent_t"]);
      assert.deepEqual(await takeDenials(), []);
    });
  }

  await t.step("bluechi_execmem brings the JIT back", async () => {
    await vm.mustRun("setsebool bluechi_execmem on");
    await vm.systemctl("restart", ...DAEMONS);
    await stage.awaitOnline();
    assert.equal(await jitFindings(), null);
    assert.deepEqual(await takeDenials(), []);
  });

  await t.step("nodes join and renew, and neither daemon may read the CA's key", async () => {
    await vm.mustRun(`mount -o remount,rw / && rm /etc/bluechi/*.d/test.conf`);
    await vm.mustRun(`setsebool bluechi_execmem off; bluechi init --address ${VM_IP}`);
    for (const node of [vm, main]) await inviteAndJoin(vm, node);
    const key = await keyIn(main);
    await vm.mustRun("bluechi init --lifetime 100d");
    await waitFor("the renewal", async () => await keyIn(main) !== key, PATIENT);
    await vm.awaitLog("bluechi-renew", "The new certificate is valid", PATIENT);
    await stage.doMainJobAndDependencies();
    assert.match(await vm.mustRun(`ls -Z ${AUTHORITY}/ca.key`), /:bluechi_authority_t:/);
    assert.deepEqual(await takeDenials(), []);
  });

  await t.step("with the module removed, every role still works", async () => {
    await vm.systemctl("stop", ...DAEMONS);
    await vm.mustRun("/usr/libexec/bluechi-selinux remove");
    assert.doesNotMatch(await vm.mustRun("semodule --list-modules"), /bluechi/);
    await vm.systemctl("start", ...DAEMONS);
    await stage.doMainJobAndDependencies();
    assert.equal((await jitFindings())?.length, 2);
    await using dashboard = vm.spawn("exec timeout 200 bluechi dashboard");
    await dashboard.awaitLine("Serving the dashboard", PATIENT);
    const scrape =
      "exec 3<>/dev/tcp/127.0.0.1/8420; printf 'GET /metrics HTTP/1.0\\r\\nHost: localhost\\r\\n\\r\\n' >&3; cat <&3";
    await waitFor(
      "the dashboard to know main",
      async () => /"main"/.test(await vm.mustRun(["bash", "-c", scrape])),
      PATIENT,
    );
  });
});
