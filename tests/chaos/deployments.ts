// Deployments among the faults, and the promise that each ends in the old state or the new.
import { dirname } from "node:path";
import { scratchDirectory } from "../../dist/build/tools.ts";
import { connect } from "../../shared/api/client/mod.ts";
import { type Node, waitFor } from "../support/cluster/mod.ts";
import { haltAtStep, haltedAt } from "../support/deploy/halt_at_step.ts";
import { leftovers, shop, shopVersion } from "../support/deploy/shop.ts";
import { BrokenPromise, type Checker } from "./checker.ts";
import type { Scene } from "./faults.ts";
import { FIRST_VERSION } from "./stage.ts";

/** A deployment and its undoing take no more steps than this. */
const STEPS = 30;
const CONFIRM_WITHIN_MS = 8000;

const versions = new WeakMap<Node, string>();
let lastVersion = 0;

/** Gives the state that the operator is told of, if any. */
async function deploy({ fleet, node, random }: Scene, version: string, signal: AbortSignal) {
  using tree = await scratchDirectory();
  for (const [path, text] of Object.entries(shop(version))) {
    await Deno.mkdir(dirname(tree.path + path), { recursive: true });
    await Deno.writeTextFile(tree.path + path, text, {
      mode: text.startsWith("#!") ? 0o755 : 0o644,
    });
  }
  const check = random.pick(["true", "true", "false"]);
  try {
    await using client = await connect({ bus: fleet.main.busAddress });
    const options = {
      restart: ["shop"],
      check,
      settle: 0,
      confirmWithin: CONFIRM_WITHIN_MS,
      signal,
    };
    await client.node(node.name).deploy(tree.path, options);
    return "new";
  } catch (error) {
    return error.name === "NodeFailureError" ? "old" : undefined;
  }
}

/** With `cutsPower`, the node loses it after a step that the seed chooses. @throws {BrokenPromise} */
export async function deployAmongFaults(scene: Scene, cutsPower: boolean): Promise<void> {
  const { fleet, node, checker, random } = scene;
  const choices = { old: versions.get(node) ?? FIRST_VERSION, new: String(++lastVersion) };
  const givenUp = new AbortController();
  if (cutsPower) await haltAtStep(node, 1 + random.below(STEPS));
  let isOver = false;
  const told = deploy(scene, choices.new, givenUp.signal).finally(() => isOver = true);
  if (cutsPower) {
    await waitFor("the halt", async () => isOver || await haltedAt(node), { timeoutMs: 120_000 });
    if (node === fleet.main) checker.excuseLostJobs();
    checker.noteReboot(node.name);
    await node.powerOff();
    givenUp.abort();
    await node.powerOn();
  }

  const allowed = await told.then((state) => state ? [choices[state]] : Object.values(choices));
  await checkDeployed(checker, node, allowed);
}

/** @throws {BrokenPromise} Unless the node comes to rest with one of these versions. */
export function checkDeployed(checker: Checker, node: Node, allowed: string[]): Promise<void> {
  return checker.eventually(async () => {
    const helpers = await node.mustRun(
      "systemctl list-units --no-legend --state=running 'bluechi-run-*'",
    );
    const [left, version] = [helpers + await leftovers(node), await shopVersion(node)];
    if (left === "" && allowed.includes(version)) return void versions.set(node, version);
    throw new BrokenPromise(
      5,
      `${node.name} should have ${allowed.join(" or ")}, but has ${version} ${left}`,
    );
  });
}
