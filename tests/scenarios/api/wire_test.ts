// Each daemon's end of the link, with the test at the other end.
import assert from "node:assert/strict";
import { InternalAgent, InternalController } from "../../../shared/api/internal.generated.ts";
import { LINK_CONTROLLER_PATH } from "../../../shared/api/names.ts";
import { dial } from "../../../shared/dbus/connection/dial.ts";
import {
  assertFails,
  Client,
  linkAddress,
  ourStep,
  startSampleFleet,
} from "../../support/api/mod.ts";
import { runPython } from "../../support/api/python.ts";
import { PlayedController } from "../../support/fakes/played_controller.ts";
import { behaviour, SimulatedAgent } from "../../support/fakes/simulated_agent.ts";

Deno.test("the link", async (t) => {
  await using fleet = await startSampleFleet(["main"], {
    controllerConfig: "[node ghost]\nAllowed=true",
  });
  const { main } = fleet;
  using client = await Client.connect(main);

  await t.step("the controller answers each line of a handshake, on either transport", async () => {
    const output = await runPython(
      main,
      `import re, socket
      unix = socket.socket(socket.AF_UNIX)
      unix.connect("/run/bluechi/bluechi.sock")
      for link in unix, socket.create_connection(("main", 842)):
          link.sendall(b"\\0AUTH\\r\\nAUTH MAGIC\\r\\nHELLO\\r\\nAUTH EXTERNAL\\r\\nDATA\\r\\n")
          lines = link.makefile()
          print([re.sub("[0-9a-f]{32}|(?<=ERROR).*", "", next(lines)).strip() for _ in range(5)])`,
    );
    const rejected = "'REJECTED EXTERNAL ANONYMOUS'";
    assert.equal(output, `[${rejected}, ${rejected}, 'ERROR', 'DATA', 'OK']\n`.repeat(2));
    await main.awaitLog("bluechi-controller", "Anonymous node disconnected");
  });

  await t.step("a refusal leaves the connection open, and a name is given once", async () => {
    const link = await dial(linkAddress(main));
    const register = (name: string) =>
      link.call({ path: LINK_CONTROLLER_PATH }, InternalController.methods.Register, [name]);
    await assertFails(register("nobody"), "ServiceUnknown", "Unexpected node name");
    await assertFails(register("main"), "AddressInUse", "The node is already connected");
    await register("ghost");
    await assertFails(register("ghost"), "UnknownObject");
    link.close();
    await fleet.awaitOffline("ghost");
    await main.awaitLog("bluechi-controller", /^Registered managed node from .* as 'ghost'/);
    await main.awaitLog("bluechi-controller", "Node 'ghost' disconnected");
  });

  await ourStep(t, "controller", "a state that is new to systemd is passed on", async () => {
    using ghost = await SimulatedAgent.connect(linkAddress(main), "ghost");
    using heard = client.record(/^UnitStateChanged/);
    const monitor = await client.createMonitor();
    await monitor.Subscribe("ghost", "a.service");
    await heard.take(1);
    ghost.emit(InternalAgent.signals.UnitStateChanged, ["a.service", "refreshing", "new", "real"]);
    await heard.expect("UnitStateChanged ghost a.service refreshing new real");
    await monitor.Subscribe("*", "a.service");
    await heard.expect("UnitStateChanged ghost a.service refreshing new virtual");
    await monitor.Close();
  });

  await ourStep(t, "controller", "a second answer or a missing one disturbs nothing", async () => {
    await fleet.awaitOffline("ghost");
    const unreliable = behaviour({
      GetUnitProperties: () => {},
      GetDefaultTarget({ connection }, { message }) {
        for (const target of ["a.target", "b.target"]) connection.reply(message, "s", [target]);
      },
    });
    using _ghost = await SimulatedAgent.connect(linkAddress(main), "ghost", unreliable);
    await client.controller.EnableMetrics();
    // The controller's own question, for the metrics of this job, is never answered.
    assert.equal(await client.runJob("ghost", "StartUnit", "a.service"), "done");
    for (const _ of [1, 2]) assert.equal(await client.node("ghost").GetDefaultTarget(), "a.target");
  });

  using link = await PlayedController.adopt(main);
  const { agent } = link;

  await t.step("the agent refuses what changes nothing", async () => {
    await agent.Subscribe("a.service");
    await agent.Subscribe("*");
    await assertFails(agent.Subscribe("a.service"), "Failed", "Already subscribed");
    await assertFails(agent.Subscribe("*"), "Failed", "Already wildcard subscribed");
    await agent.Unsubscribe("*");
    await assertFails(agent.Unsubscribe("*"), "Failed", "No wildcard subscription active");
    await assertFails(agent.Unsubscribe("b.service"), "Failed", "Not subscribed");
    await assertFails(agent.DisableMetrics(), "InvalidArgs");
    await assertFails(agent.SetLogLevel("LOUD"), "Failed", "Invalid input for log level");
    await assertFails(agent.JobCancel(7), "Failed", "No job with ID '7' found");
  });

  await t.step("it answers before it signals, under the controller's id", async () => {
    using heard = link.record(/^(reply|JobDone)/);
    await agent.StartUnit("basic.target", "replace", 7);
    await heard.expect("reply", "JobDone 7 done");
  });

  await ourStep(
    t,
    "agent",
    "it reports a failed start to a subscription that is late",
    async () => {
      using heard = link.record(/^UnitStateChanged.* real/);
      for (const unit of ["broken.service", "missing.service"]) {
        await agent.StartDep(unit);
        await main.awaitLog("bluechi-agent", `Cannot start dependency bluechi-dep@${unit}`);
        await agent.Subscribe(unit);
        await heard.expect(`UnitStateChanged ${unit} failed failed real`);
      }
    },
  );

  await ourStep(t, "agent", "it answers JobCancel once", async () => {
    await agent.StartUnit("gated.service", "replace", 8);
    using heard = link.record(/^(reply|error|JobDone)/);
    await agent.JobCancel(8);
    await agent.GetDefaultTarget();
    await heard.expectUnordered("reply", "reply", "JobDone 8 canceled");
    assert.deepEqual(heard.lines, []);
  });
});
