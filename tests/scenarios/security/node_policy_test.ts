// What a stolen controller can do to a node. Root on the controller's bus can send an agent every
// call that the controller can.
import assert from "node:assert/strict";
import { ctlOf, startCtlFleet } from "../../support/cli/ctl.ts";
import { AGENT, CONTROLLER, IDLE_SERVICE } from "../../support/fixtures.ts";

const REFUSED = /The node refuses ['\w-]+: .*(ManagedUnits|RemoteCommands)/;
/** busctl prints no more of that error. */
const DENIED = /^Call failed: Access denied/;
const WANTED = "\n[Install]\nWantedBy=multi-user.target";

Deno.test("a node that says no", async (t) => {
  await using fleet = await startCtlFleet(["main", "car", "half"], {
    controller: "ours",
    agent: "ours",
    controllerConfig: "[node main]\nAllowDependenciesOn=car",
    nodes: {
      car: { agentConfig: "RemoteCommands=no\nManagedUnits=app-*, ok" },
      half: { agentConfig: "RemoteCommands=no" },
    },
  });
  const [main, car, half] = fleet.nodes;
  const ctl = ctlOf(fleet);
  await car.addUnits({
    "app-a.service": IDLE_SERVICE + WANTED,
    "app-t@.service": IDLE_SERVICE + WANTED,
    "brakes.service": `[Unit]\nRequires=app-mid.service\n${IDLE_SERVICE}${WANTED}`,
    "app-mid.service": `[Unit]\nBindsTo=app-base.service\n${IDLE_SERVICE}`,
    "app-base.service": IDLE_SERVICE,
    "app-rival.service": `[Unit]\nConflicts=brakes.service\n${IDLE_SERVICE}`,
    "wheel@.service": IDLE_SERVICE + WANTED,
  });
  await car.mustRun("ln -s wheel@.service /etc/systemd/system/app-w@.service");
  await car.writeFile("/tmp/app-evil.service", "[Service]\nExecStart=touch /run/owned");
  await car.mustRun(
    "ln -s brakes.service /etc/systemd/system/app-alias.service; systemctl daemon-reload; systemctl start brakes",
  );
  await main.writeFile("/tmp/tree/etc/owned", "");
  const call = (node, line) => {
    const [member, ...args] = line.split(" ");
    const [name, method] = member.includes(".") ? member.split(".") : ["Node", member];
    const object = [
      "org.eclipse.bluechi",
      `/org/eclipse/bluechi/node/${node}`,
      `org.eclipse.bluechi.${name}`,
    ];
    return main.run(["busctl", "call", "--", ...object, method, ...args]);
  };
  const snapshot = () =>
    car.mustRun(`systemctl show -p Id,InvocationID,ActiveState,FreezerState brakes other ${AGENT}
      find /etc/systemd /etc/owned /run/owned /run/systemd/system* /run/systemd/transient 2>&1 | sort`);

  await t.step("it runs and writes nothing of the controller's choosing", async () => {
    const before = await snapshot();
    for (const node of ["car", "half"]) {
      for (
        const line of [
          `run ${node} touch /run/owned`,
          `cp /etc/hosts ${node}:/etc/owned`,
          `cp ${node}:/etc/shadow /tmp`,
          `deploy ${node} /tmp/tree`,
          `rollback ${node}`,
          `enable ${node} /tmp/app-evil.service`,
        ]
      ) {
        await ctl.expect(line, { code: 1, stderr: REFUSED });
      }
      for (
        const line of [
          "StartTransientUnit ssa(sv)a(sa(sv)) app-x.service fail 1 ExecStart a(sasb) 1 /bin/touch 2 touch /run/owned false 0",
          "SetUnitProperties sba(sv) ok.service true 1 Description s x\n[Service]\nExecStartPre=/bin/true",
          "SetUnitProperties sba(sv) ok.service true 2 CPUWeight t 5 DevicePolicy s auto",
          "SetUnitProperties sba(sv) ok.service true 1 Environment as 1 LD_PRELOAD=/tmp/x",
          "EnableUnitFiles asbb 2 ok.service ../../../tmp/app-evil.service false true",
        ]
      ) assert.match((await call(node, line)).stderr, DENIED, line);
    }
    assert.equal(await snapshot(), before);
    assert.equal((await half.run("test -e /run/owned")).code, 1);
  });

  await t.step("it changes no other units, by whatever way", async () => {
    const before = await snapshot();
    const verbs =
      "start stop restart reload try-restart reload-or-restart kill freeze thaw reset-failed enable disable mask unmask";
    for (const verb of verbs.split(" ")) {
      await ctl.expect(`${verb} car brakes`, { code: 1, stdout: /^/, stderr: REFUSED });
    }
    for (
      const line of [
        "StopUnit ss app-alias.service replace",
        "KillUnit ssi app-alias.service all 9",
        "DisableUnitFiles asb 1 app-alias.service false",
        "Units.MaskUnitFiles asbb 2 app-a.service brakes.service false true",
        "DisableUnitFiles asb 1 app-w@.service false",
        "StopUnit ss app-base.service replace",
        "RestartUnit ss app-mid.service replace",
        "KillUnit ssi app-base.service all 9",
        "StartUnit ss app-rival.service replace",
        "StartUnit ss app-a.service isolate",
        "StartUnit ss app-a.service flush",
        "StartUnit ss app-a.service ignore-dependencies",
        "StartUnit ss reboot.target replace",
        "StartUnit ss bluechi-dep@other.service replace",
        "SetUnitProperties sba(sv) brakes.service true 1 CPUWeight t 1",
        "SetUnitProperties sba(sv) app-a.service true 1 Conflicts as 1 brakes.service",
        "SetDefaultTarget sb rescue.target true",
        "ResetFailed",
      ]
    ) assert.match((await call("car", line)).stderr, DENIED, line);
    assert.notEqual((await main.run("systemctl start bluechi-proxy@car_other.service")).code, 0);
    assert.equal(await snapshot(), before);
    await car.awaitLog(
      AGENT,
      "The node refuses StopUnit: brakes.service is not among its ManagedUnits",
    );
  });

  await t.step("no relation carries a managed job to an unmanaged unit", async () => {
    // The unit that is asked for, its own setting, and that of the unmanaged one.
    const ways = [
      ["stop", "", "Requisite=UNIT\nAfter=UNIT"],
      ["restart", "", "Requisite=UNIT\nAfter=UNIT"],
      ["stop", "", "PartOf=UNIT"],
      ["stop", "", "StopPropagatedFrom=UNIT"],
      ["stop", "OnSuccess=RIVAL", ""],
      ["kill", "OnFailure=RIVAL", ""],
      ["restart", "Wants=RIVAL", ""],
      ["kill", "[Service]\nRestart=always", "Requires=UNIT"],
      ["reload", "[Service]\nExecReload=true", "ReloadPropagatedFrom=UNIT"],
    ];
    for (const [at, [verb, own, others]] of ways.entries()) {
      const [unit, victim, rival] = [`app-${at}`, `victim${at}`, `app-r${at}`].map((it) =>
        `${it}.service`
      );
      await car.addUnit(unit, `${IDLE_SERVICE}`);
      await car.addUnits({
        [victim]: `${IDLE_SERVICE}\n[Unit]\n${others.replaceAll("UNIT", unit)}`,
        [rival]: `${IDLE_SERVICE}\n[Unit]\nConflicts=${victim}`,
      });
      await car.systemctl("start", unit, victim);
      await car.addUnit(`${unit}.d/own.conf`, `[Unit]\n${own.replace("RIVAL", rival)}`);
      await ctl.expect(`${verb} car ${unit}`, {
        code: 1,
        stdout: /^/,
        stderr: new RegExp(`${victim}, which that would change`),
      });
    }
  });

  await t.step(
    "a unit that stops when unneeded counts only if the job takes its last user",
    async () => {
      const user = `${IDLE_SERVICE}\n[Unit]\nRequires=pool.service`;
      await car.addUnits({
        "pool.service": `${IDLE_SERVICE}\n[Unit]\nStopWhenUnneeded=yes`,
        "app-u.service": user,
        "user.service": user,
      });
      await car.systemctl("start", "app-u");
      await ctl.expect("stop car app-u", {
        code: 1,
        stdout: /^/,
        stderr: /pool\.service, which that would change/,
      });
      await car.systemctl("start", "user");
      await ctl.expect("stop car app-u", { stdout: /done/ });
    },
  );

  await t.step("what it allows still works", async () => {
    for (
      const line of [
        "start car app-a app-t@1",
        "enable car app-a",
        "disable car app-t@",
        "restart car app-a",
        "set-property car app-a MemoryMax=1G CPUQuota=50%",
        "daemon-reload car",
        "status car brakes",
        "logs car brakes",
        "restart half other",
      ]
    ) {
      const { code, stderr } = await ctl.run(line);
      assert.equal(code, 0, `${line}: ${stderr}`);
    }
    await main.systemctl("start", "bluechi-proxy@car_ok.service");
    assert.equal(
      await car.systemctl("is-active", "app-a", "app-t@1", "ok"),
      "active\nactive\nactive",
    );
  });

  await t.step("a reload changes the limits, and a mistyped one is never ignored", async () => {
    const configure = (text) =>
      half.writeFile("/etc/bluechi/agent.conf.d/50-test.conf", `[bluechi-agent]\n${text}\n`);
    for (
      const text of ["RemoteComands=no", "RemoteCommands=nope", "ManagedUnit=x", "ManagedUnits=a/b"]
    ) {
      await configure(text);
      assert.equal((await half.run(["systemctl", "reload", AGENT])).code, 1, text);
    }
    await ctl.expect("run half true", { code: 1, stderr: REFUSED });
    await configure("");
    await half.systemctl("reload", AGENT);
    await ctl.expect("run half true", {});
  });

  await t.step("a viewer has none of these powers, and each use is audited", async () => {
    await main.addUser("vera", ["bluechi-viewers"]);
    for (
      const line of [
        "run half true",
        "cp /etc/hosts half:/tmp",
        "cat half ok",
        "deploy half /tmp/tree",
        "history half",
        "reboot half",
      ]
    ) {
      const { code, stderr } = await main.run(`bluechi ctl ${line}`, { user: "vera" });
      assert.deepEqual([code, /bluechi-operators/.test(stderr)], [1, true], `${line}: ${stderr}`);
    }
    await ctl.run("deploy half /tmp/tree --check", "true hunter2");
    await main.awaitLog(CONTROLLER, /^uid 0, pid \d+ asked half to deploy \/etc\/owned: ok$/);
    const entries = await main.mustRun("journalctl -o export BLUECHI_PATHS=/etc/owned");
    assert.match(entries, /^BLUECHI_COMMAND=\/usr\/bin\/bluechi __node 2 deploy$/m);
    assert.doesNotMatch(entries, /hunter2/);
  });
});
