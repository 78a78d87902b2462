import assert from "node:assert/strict";
import { Monitor } from "../../../shared/api/contract.generated.ts";
import { assertFails, Client, ourStep, startSampleFleet } from "../../support/api/mod.ts";
import { waitFor } from "../../support/cluster/mod.ts";

const RELOADING = "UnitStateChanged main idle.service reloading reload real";

for (const bus of ["dbus-broker", "dbus-daemon"] as const) {
  Deno.test(`a monitor's peers on ${bus}`, async (t) => {
    await using fleet = await startSampleFleet(["main"], { bus });
    await fleet.main.systemctl("start", "idle.service");
    const connect = () => Client.connect(fleet.main);
    const reloadIdle = () => fleet.main.systemctl("reload", "idle.service");
    using owner = await connect();
    using peer = await connect();
    const monitor = await owner.createMonitor();
    await monitor.Subscribe("main", "idle.service");
    await owner.catchUp("main");
    using heardByPeer = peer.record(/^(UnitNew|PeerRemoved|UnitStateChanged.*reloading)/);

    await t.step("signals reach the owner and its peers, and nobody else", async () => {
      using bystander = await connect();
      using overheard = bystander.record(/^(Unit|Peer)/);
      using heard = owner.record(/^(PeerRemoved|UnitStateChanged.*reloading)/);
      const id = await monitor.AddPeer(peer.name);
      await reloadIdle();
      await heard.expect(RELOADING);
      await heardByPeer.expect(RELOADING);
      await monitor.RemovePeer(id, "enough");
      await heardByPeer.expect("PeerRemoved enough");
      await reloadIdle();
      await heard.expect(RELOADING);
      await Promise.all([peer.catchUp("main"), bystander.catchUp("main")]);
      assert.deepEqual([heardByPeer.lines, overheard.lines], [[], []]);
    });

    await t.step("any client may use a monitor, and hears of its removal first", async () => {
      const borrowed = peer.at(monitor.path, Monitor);
      const id = await borrowed.AddPeer(peer.name);
      using heard = peer.record(/^(PeerRemoved|reply)/);
      await borrowed.RemovePeer(id, "bye");
      await heard.expect("PeerRemoved bye", "reply");
      await heardByPeer.expect("PeerRemoved bye");
    });

    await t.step("bad names, repeated names and unknown ids are refused", async () => {
      for (const name of ["org.example.Peer", ":1", ""]) {
        const invalid = `Peer name '${name}' is not a valid bus name`;
        await assertFails(monitor.AddPeer(name), "InvalidArgs", invalid);
      }
      await monitor.AddPeer(peer.name);
      for (const { name } of [owner, peer]) {
        const repeated = `Peer name '${name}' has already been added`;
        await assertFails(monitor.AddPeer(name), "InvalidArgs", repeated);
      }
      await assertFails(monitor.RemovePeer(99, ""), "Failed", "Peer with ID '99' not found.");
    });

    await ourStep(t, "controller", "a peer that leaves the bus leaves the monitor", async () => {
      const visitor = await connect();
      const id = await monitor.AddPeer(visitor.name);
      visitor.bus.close();
      await waitFor("its name to be free again", () => monitor.AddPeer(visitor.name));
      await assertFails(monitor.RemovePeer(id, ""), "Failed", /not found/);
    });

    await t.step("Close tells the peers and removes the object", async () => {
      await monitor.Close();
      await heardByPeer.expect("PeerRemoved monitor closed");
      await assertFails(monitor.Close(), "UnknownObject");
    });

    await t.step("so does the owner's leaving the bus", async () => {
      const abandoned = await owner.createMonitor();
      await abandoned.AddPeer(peer.name);
      owner.bus.close();
      await heardByPeer.expect("PeerRemoved monitor closed");
      await assertFails(peer.at(abandoned.path, Monitor).Close(), "UnknownObject");
    });
  });
}
