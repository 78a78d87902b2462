// What both VM scenarios share. The VM runs the controller and an agent, "vm". A node in namespaces,
// "main", runs a second agent.
import assert from "node:assert/strict";
import { findTarget } from "../../dist/build/targets.ts";
import { BINARY, CHECKOUT, type Fleet, startFleet, waitFor } from "../support/cluster/mod.ts";
import { IDLE_SERVICE } from "../support/fixtures.ts";
import type { Image } from "./image.ts";
import { PATIENT, VirtualMachine, VM_IP } from "./virtual_machine.ts";

export const DAEMONS = ["bluechi-controller", "bluechi-agent"];

const CONTROLLER_CONFIG = `[bluechi-controller]
AllowedNodeNames=vm,main
[node vm]
AllowDependenciesOn=main
[node main]
AllowDependenciesOn=vm
`;

const unitsFor = (other: string) => {
  const proxy = `bluechi-proxy@${other}_base.service`;
  return {
    "talker.service": "[Service]\nExecStart=sh -c 'echo hello from %H; exec sleep infinity'",
    "base.service": IDLE_SERVICE,
    "needy.service": `[Unit]\nBindsTo=${proxy}\nAfter=${proxy}\n${IDLE_SERVICE}`,
  };
};

export class Stage implements AsyncDisposable {
  /** Boots both, and puts the binary at /root/bluechi on the VM. */
  static async boot(image: Image, machine: string): Promise<Stage> {
    const agentConfig = `ControllerHost=${VM_IP}`;
    const fleet = await startFleet(["main"], { start: false, agentConfig });
    const stage = new Stage(fleet, await VirtualMachine.boot(fleet, image));
    const { triple } = findTarget(machine);
    const binary = triple === Deno.build.target ? BINARY : `${CHECKOUT}/dist/bin/${triple}/bluechi`;
    await stage.vm.mustRun("mount -o remount,rw /");
    await stage.vm.copyIn(binary, "/root/bluechi");
    await stage.vm.writeFile("/etc/bluechi/controller.conf", CONTROLLER_CONFIG);
    await stage.vm.addUnits(unitsFor("main"));
    await fleet.main.addUnits(unitsFor("vm"));
    return stage;
  }

  private constructor(readonly fleet: Fleet, readonly vm: VirtualMachine) {}

  ctl(words: string): Promise<string> {
    return this.vm.mustRun(`bluechi ctl ${words}`);
  }

  async awaitOnline(): Promise<void> {
    const explain = () =>
      this.vm.mustRun("journalctl -n 60 -t systemd -t bluechi-agent -t bluechi-controller");
    const isOnline = () => this.vm.mustRun("bluechi is-online system && echo yes");
    await waitFor("both nodes to be online", isOnline, { ...PATIENT, explain });
  }

  /** Starts a service on each node and reads its log, then a dependency in each direction. */
  async doMainJobAndDependencies(): Promise<void> {
    await this.awaitOnline();
    const nodes = [this.vm, this.fleet.main];
    await this.ctl("restart vm,main talker");
    const logs = await this.ctl("logs vm,main talker");
    for (const node of nodes) {
      assert.equal(await node.unitProperty("talker", "ActiveState"), "active");
      assert.match(logs, new RegExp(`hello from ${node.name}`));
    }
    for (const [holder, target] of [nodes, nodes.toReversed()]) {
      await holder.mustRun("systemctl start needy", PATIENT);
      assert.equal(await target.unitProperty("base", "ActiveState"), "active");
      await target.systemctl("stop", "base");
      await holder.awaitUnit("needy", "inactive", PATIENT);
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.fleet[Symbol.asyncDispose]();
  }
}
