// Once the faults are over, `problems` must show what systemctl does, and nothing else.
import assert from "node:assert/strict";
import type { Fleet } from "../support/cluster/mod.ts";
import { GHOST } from "./stage.ts";

/** A link that was lost again and again stays a problem for at most the default window. */
const WINDOW_MS = 10 * 60_000;

/** @param thresholds Further ones. The nodes share the disks and the memory of this machine. */
export async function checkQuietEnd(fleet: Fleet, thresholds: string): Promise<void> {
  const look = async () => {
    const limits = `--threshold=disk=off,inodes=off,memory=off,${thresholds}`;
    const { stdout } = await fleet.main.run([
      "bluechi",
      "ctl",
      "problems",
      `!${GHOST}`,
      "--json",
      limits,
    ]);
    return JSON.parse(stdout).flatMap(({ kind, subject, nodes }) =>
      nodes.map((node) => `${kind} ${node} ${subject}`)
    ).sort().join();
  };
  const failed = async () => {
    const lists = await Promise.all(
      fleet.nodes.map(async (node) =>
        JSON.parse(await node.mustRun("systemctl --failed --output=json")).map(({ unit }) =>
          `failed ${node.name} ${unit}`
        )
      ),
    );
    return lists.flat().sort().join();
  };
  await fleet.waitFor(
    "only the failed units to be problems",
    async () => await look() === await failed(),
    {
      timeoutMs: WINDOW_MS + 30_000,
      explain: look,
    },
  );
  await Promise.all(fleet.nodes.map((node) => node.systemctl("reset-failed")));
  assert.equal(await look(), "");
}
