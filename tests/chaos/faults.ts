import { ErrorName, hasErrorName } from "../../shared/dbus/errors.ts";
import { AgentClient } from "../support/api/agent_client.ts";
import { Witness } from "../support/api/witness.ts";
import { type Fleet, type Node, waitFor } from "../support/cluster/mod.ts";
import { floodEvents, stallHandshakes, stopReading } from "../support/fakes/bad_peers.ts";
import { SimulatedAgent } from "../support/fakes/simulated_agent.ts";
import {
  AGENT,
  CONTROLLER,
  controllerSocket,
  insist,
  signalDaemon,
  SILENT_ADDRESS,
} from "../support/fixtures.ts";
import { BrokenPromise, type Checker } from "./checker.ts";
import { deployAmongFaults } from "./deployments.ts";
import type { Random } from "./random.ts";
import { CONTROLLERS, FLAPPING_UNIT, GHOST, STANDBY } from "./stage.ts";

export interface Scene {
  readonly fleet: Fleet;
  readonly checker: Checker;
  /** Where the fault strikes. */
  readonly node: Node;
  readonly random: Random;
  /** Checks the bystanders, and waits: sometimes past the threshold, sometimes not. */
  hold(): Promise<void>;
}

export interface Fault {
  readonly name: string;
  /** Whether it strikes the controller's node, rather than any. */
  readonly atController?: boolean;
  /** The parts, as `part@node`, that no other fault of the round may use. */
  uses(node: string): string[];
  /** Whose calls may fail for it. By default, those to the node where it strikes. */
  harms?(node: string): "all" | "none" | "node";
  /** Strikes, and heals. */
  run(scene: Scene): Promise<void>;
}

const PARTS = ["agent", "controller", "systemd", "bus", "cable", "flap", "ghost"];
const BAD_CONFIG = "/etc/bluechi/controller.conf.d/99-bad.conf";

const parts = (...names: string[]) => (node: string) => names.map((name) => `${name}@${node}`);
const allIfMain = (node: string) => node === "main" ? "all" : "node";
const onController = { atController: true, uses: parts("controller"), harms: () => "all" as const };
const fromOutside = { atController: true, harms: () => "none" as const };

async function freeze({ node, hold }: Scene, unit: string): Promise<void> {
  await signalDaemon(node, unit, "STOP");
  await hold();
  await signalDaemon(node, unit, "CONT");
}

function simulate({ fleet }: Scene, name: string): Promise<SimulatedAgent> {
  return SimulatedAgent.connect(`unix:path=${controllerSocket(fleet.main)}`, name);
}

export const FAULTS: readonly Fault[] = [{
  name: "pull the cable",
  uses: parts("cable"),
  harms: allIfMain,
  async run({ node, hold }) {
    await node.cable("down");
    await hold();
    await node.cable("up");
  },
}, {
  name: "cut the power",
  uses: parts(...PARTS),
  harms: allIfMain,
  async run({ fleet, node, checker, hold }) {
    if (node === fleet.main) checker.excuseLostJobs();
    checker.noteReboot(node.name);
    await node.powerOff();
    await hold();
    await node.powerOn();
  },
}, {
  name: "deploy",
  uses: parts("shop"),
  harms: () => "none",
  run: (scene) => deployAmongFaults(scene, false),
}, {
  name: "cut the power during a deployment",
  uses: parts(...PARTS, "shop"),
  harms: allIfMain,
  run: (scene) => deployAmongFaults(scene, true),
}, {
  name: "freeze the agent",
  uses: parts("agent"),
  run: (scene) => freeze(scene, AGENT),
}, {
  name: "kill the agent",
  uses: parts("agent"),
  run: ({ node, hold }) => signalDaemon(node, AGENT, "KILL").then(hold),
}, {
  name: "restart the agent",
  uses: parts("agent"),
  run: ({ node, hold }) => insist(node, "restart", AGENT).then(hold),
}, {
  name: "dial a silent address",
  uses: parts("agent", "bus"),
  async run({ node, hold }) {
    using agent = await AgentClient.on(node);
    await agent.api.SwitchController(SILENT_ADDRESS);
    await hold();
    await agent.api.SwitchController(CONTROLLERS);
  },
}, {
  name: "daemon-reload",
  uses: parts("systemd"),
  run: ({ node }) => insist(node, "daemon-reload"),
}, {
  name: "daemon-reexec",
  uses: parts("systemd"),
  run: ({ node }) => insist(node, "daemon-reexec"),
}, {
  name: "restart the bus",
  uses: parts("bus"),
  harms: allIfMain,
  async run({ fleet, node, checker }) {
    if (node === fleet.main) checker.excuseLostJobs();
    await insist(node, "restart", "dbus.service");
  },
}, {
  name: "flap a unit",
  uses: parts("flap"),
  async run({ node, hold }) {
    await insist(node, "start", "--no-block", FLAPPING_UNIT);
    await hold();
    await insist(node, "stop", FLAPPING_UNIT);
  },
}, {
  name: "freeze the controller",
  ...onController,
  run: (scene) => freeze(scene, CONTROLLER),
}, {
  name: "kill the controller",
  ...onController,
  async run({ node, checker }) {
    checker.excuseLostJobs();
    await signalDaemon(node, CONTROLLER, "KILL");
  },
}, {
  name: "restart the controller",
  ...onController,
  run: ({ node }) => insist(node, "restart", CONTROLLER),
}, {
  name: "fail over and back",
  ...onController,
  uses: (node) => [`controller@${node}`, `controller@${STANDBY}`],
  async run({ fleet, node, hold }) {
    const standby = fleet.node(STANDBY);
    await insist(standby, "start", CONTROLLER);
    await insist(node, "stop", CONTROLLER);
    await waitFor("an agent at the standby", async () => {
      using witness = await Witness.of(standby);
      return await witness.controller.get("Status") !== "down";
    });
    await hold();
    await insist(node, "start", CONTROLLER);
    await hold();
    await insist(standby, "stop", CONTROLLER);
  },
}, {
  name: "reload a bad config, then a good one",
  ...fromOutside,
  uses: parts("controller"),
  async run({ node, hold }) {
    await node.writeFile(BAD_CONFIG, "[bluechi-controller]\nAllowedNodeNames=\nControllerPort=x\n");
    // It fails, and so may one that meets another fault.
    await node.run(["systemctl", "reload", CONTROLLER]);
    await hold();
    await node.mustRun(["rm", BAD_CONFIG]);
    await insist(node, "reload", CONTROLLER);
  },
}, {
  name: "stall and reset handshakes",
  ...fromOutside,
  uses: parts("controller"),
  async run({ node, hold }) {
    const path = controllerSocket(node);
    using _ = await stallHandshakes(() => Deno.connect({ transport: "unix", path }), 400);
    await hold();
  },
}, {
  name: "claim a live node's name",
  uses: (node) => ["controller@main", "cable@main", `agent@${node}`, `cable@${node}`],
  harms: () => "none",
  async run(scene) {
    const refusal = await simulate(scene, scene.node.name).then(
      (impostor) => impostor.connection.close(),
      (error) => error,
    );
    if (hasErrorName(refusal, ErrorName.AddressInUse)) return;
    throw new BrokenPromise(4, `a second ${scene.node.name} got ${refusal ?? "the name"}`);
  },
}, {
  name: "flood events",
  ...fromOutside,
  uses: parts("controller", "ghost"),
  async run(scene) {
    using ghost = await simulate(scene, GHOST);
    await Promise.all([floodEvents(ghost, 3000), scene.hold()]);
  },
}, {
  name: "stop reading",
  ...fromOutside,
  uses: parts("controller", "ghost"),
  async run(scene) {
    const { checker } = scene;
    using ghost = await simulate(scene, GHOST);
    stopReading(ghost);
    for (let count = 0; count < 32; count++) {
      checker.track("a long call", checker.witness.node(GHOST).ResetFailedUnit("x".repeat(65_536)));
    }
    await scene.hold();
  },
}];
